//go:build linux && (amd64 || arm)

// Server answers each message with the sum of its words.
package main

import (
	"log"

	"biglock/user/sys"
	"biglock/user/system"
)

func main() {
	sums, err := system.OpenChannel("sums")
	if err != nil {
		log.Fatal(err)
	}
	log.Fatal(sums.Serve(func(m *sys.Message) {
		var sum uintptr
		for _, word := range m.Body() {
			sum += word
		}
		m.Set(0, sum)
	}))
}
