//go:build metal

package main

import (
	"biglock/kernel/abi"
	"biglock/user/root"
	"biglock/user/rt"
	"biglock/user/sys"
)

const pollInterval = 1e6 // nanoseconds

// A result is so many operations, and the time that they took.
type result struct {
	operations, nanoseconds uint64
}

func (r *result) add(other result) {
	r.operations += other.operations
	r.nanoseconds += other.nanoseconds
}

// report prints a result. The details end its name.
func (r result) report(cores int, details ...any) {
	rt.Print("Benchmark", running, "/board=", root.Board(), "/lock=", root.Lock(), "/cores=", cores)
	rt.Print(details...)
	rt.Println(" ", r.operations, " ", float64(r.nanoseconds)/float64(r.operations), " ns/op")
}

// watch reports on a loop that other threads run while the root task sleeps.
// count returns how often they have been round it, and may wrap.
func watch(count func() uintptr, cores int, details ...any) {
	warmUp(count)
	for range runs {
		var r result
		seen, start := count(), sys.Now()
		for r.nanoseconds < duration || r.operations == 0 {
			// Sample at least each second, so that a 32-bit count cannot wrap twice.
			if r.nanoseconds < duration {
				sys.Sleep(min(duration-r.nanoseconds, 1e9))
			} else {
				sys.Sleep(pollInterval)
			}
			latest := count()
			r.operations, r.nanoseconds, seen = r.operations+uint64(latest-seen), sys.Now()-start, latest
		}
		r.report(cores, details...)
	}
}

// warmUp lets a loop run until only the threads that go on using their vector
// registers have them switched. The kernel stops that after 1024 system calls.
func warmUp(count func() uintptr) {
	for first := count(); count()-first <= 1024; {
		sys.Sleep(pollInterval)
	}
}

// repeat reports on something that the root task times itself. A run calls once
// until its time is up, and at least one call has had something to say.
func repeat(once func() result, cores int, details ...any) {
	for range runs {
		var r result
		for end := sys.Now() + duration; r.operations == 0 || sys.Now() < end; {
			r.add(once())
		}
		r.report(cores, details...)
	}
}

// timed returns how long an operation takes, less the cost of reading the clock.
func timed(operation func() error) uint64 {
	overhead := abi.Forever
	for range 3 {
		start := sys.Now()
		overhead = min(overhead, sys.Now()-start)
	}
	start := sys.Now()
	err := operation()
	elapsed := sys.Now() - start
	require(err == nil, "the timed operation failed: ", err)
	return elapsed - min(overhead, elapsed)
}

func counters(core int) abi.Counters { return rt.Must(rt.System.Counters(rt.Buffer(), core)) }
