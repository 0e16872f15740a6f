//go:build linux && (amd64 || arm)

// Watcher prints ten ticks, however many drivers it takes to count them.
//
//	biglock run examples/driver/driver.toml
package main

import (
	"fmt"
	"log"

	"biglock/user/system"
)

func main() {
	ticks, err := system.Memory("ticks")
	if err != nil {
		log.Fatal(err)
	}
	bell, err := system.OpenBell()
	if err != nil {
		log.Fatal(err)
	}
	for tick := byte(1); tick <= 10; tick++ {
		for ticks[0] < tick {
			bell.Wait()
		}
		fmt.Println("tick", tick)
	}
}
