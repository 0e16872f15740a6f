//go:build metal

package main

import (
	"biglock/kernel/abi"
	"biglock/user/root"
	"biglock/user/rt"
)

// shootdowns times the unmapping of a page from an address space that is running
// on more and more cores. With one, no other core has to be told.
func shootdowns() {
	for cores := 1; cores <= root.Cores(); cores++ {
		for core := range cores {
			crowd.add(order{}, core, backgroundPriority)
		}
		crowd.awaitTurns()
		frame := rt.Must(scratch.Frame())
		repeat(func() result {
			rt.Check(scratch.Map(frame, crowd.space, pagesAddress, abi.Writable))
			before := remoteFlushes()
			elapsed := timed(frame.Unmap)
			flushes := remoteFlushes() - before
			require(flushes == uintptr(cores-1), flushes, " other cores flushed their TLBs, and not ", cores-1)
			return result{1, elapsed}
		}, cores)
		cleanUp()
	}
}

func remoteFlushes() (sum uintptr) {
	for core := range root.Cores() {
		sum += counters(core).Shootdowns
	}
	return sum
}
