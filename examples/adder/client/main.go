//go:build linux && (amd64 || arm)

// Client asks the server for a sum.
//
//	biglock run examples/adder/adder.toml
package main

import (
	"fmt"
	"log"

	"biglock/user/sys"
	"biglock/user/system"
)

func main() {
	sums, err := system.OpenChannel("sums")
	if err != nil {
		log.Fatal(err)
	}
	var m sys.Message
	if err := sums.Call(m.Set(0, 20, 22)); err != nil {
		log.Fatal(err)
	}
	fmt.Println("20 + 22 =", m.Words[0])
}
