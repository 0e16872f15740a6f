package main

import _ "biglock/user/rt"

func main() {
	println("this is linux")
}
