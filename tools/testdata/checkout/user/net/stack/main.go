// This stands in for the network's stack.
package main

func main() { println("this is the stack") }
