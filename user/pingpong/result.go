//go:build metal

package main

import (
	"biglock/user/root"
	"biglock/user/rt"
	"biglock/user/sys"
)

// A result is one run: the trips of all cores, in so much of core 0's time.
type result struct {
	trips, nanoseconds, cycles uint64

	lastTime   uint64
	lastCycles uintptr
}

func (r *result) start() { r.lastTime, r.lastCycles = sys.NowAndCycles() }

// lap adds the time since start, or since the last lap.
func (r *result) lap() {
	now, cycles := sys.NowAndCycles()
	r.nanoseconds += now - r.lastTime
	r.cycles += uint64(cycles - r.lastCycles)
	r.lastTime, r.lastCycles = now, cycles
}

// describeMachine prints a configuration line of Go's benchmark format.
func describeMachine() {
	if root.Info().Emulated {
		rt.Println("machine: emulated")
	} else {
		rt.Println("machine: hardware")
	}
}

func report(name string, cores int, think uintptr, r result) {
	rt.Print(name, "/board=", root.Board(), "/lock=", root.Lock(), "/cores=", cores)
	if think != 0 {
		rt.Print("/think=", think)
	}
	perTrip := float64(r.nanoseconds) / float64(r.trips)
	rt.Print(" ", r.trips, " ", perTrip, " ns/op ", uint64(1e9/perTrip+0.5), " trips/s")
	if !root.Info().Emulated {
		rt.Print(" ", float64(r.cycles)/float64(r.trips), " cycles/op")
	}
	rt.Println()
}
