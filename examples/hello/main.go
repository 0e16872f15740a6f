// Hello is an ordinary Go program. Nothing in it knows of biglock.
//
//	biglock run ./examples/hello
package main

import (
	"fmt"
	"runtime"
)

func main() {
	fmt.Printf("hello from %d %s cores\n", runtime.NumCPU(), runtime.GOARCH)
}
