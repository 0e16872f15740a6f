//go:build linux && (amd64 || arm)

// Ticker drives the board's timer, and counts its interrupts in shared memory.
// It has a bug, which kills it at every fourth.
package main

import (
	"log"

	"biglock/user/system"
)

func main() {
	timer := must(system.OpenDevice("timer"))
	ticks := must(system.Memory("ticks"))
	watcher := must(system.OpenPeer("watcher"))
	bell := must(system.OpenBell())

	start(timer)
	for {
		check(timer.Interrupt.Acknowledge())
		if !expired(timer) {
			bell.Wait()
			continue
		}
		ticks[0]++
		check(watcher.Signal())
		if ticks[0]%4 == 0 {
			panic("the ticker has a bug")
		}
	}
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}
