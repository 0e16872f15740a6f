//go:build metal

package main

import (
	"biglock/kernel/abi"
	"biglock/user/root"
	"biglock/user/rt"
)

// scratch is where every benchmark makes its objects.
var scratch root.Arena

// The root task's slots for CNodes whose own slots it must address.
const (
	crowdNode = root.FirstLowSlot + iota
	doomedNode
)

// Addresses for the benchmarks' mappings, in the root task's space and others.
const (
	ordersAddress = 0x5100_0000
	codeAddress   = 0x5200_0000
	pagesAddress  = 0x5300_0000
)

// Priorities. The root task has the highest.
const (
	backgroundPriority = 50
	workPriority       = 100
)

func openScratch() {
	const bits, slots = 25, 4000 // 10,000 TCBs take 20 MiB
	var err error
	if scratch, err = root.All().Split(bits, slots); err != nil {
		rt.Fatal("microbench: cannot set 32 MiB aside (", err, "): give the machine more memory")
	}
}

// cleanUp destroys all that a benchmark has made.
func cleanUp() {
	// A thread on another core would fault as its memory went.
	stopPeers()
	crowd.stop()
	rt.Check(scratch.Reset())
	peerCount, crowd = 0, bareThreads{}
}

// settle returns once every other thread on core 0 has blocked.
func settle() {
	rt.Check(root.Thread.SetPriority(0, abi.MaxPriority))
	rt.Check(root.Thread.SetPriority(abi.MaxPriority, abi.MaxPriority))
}
