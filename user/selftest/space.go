//go:build metal

package main

import (
	"biglock/kernel/abi"
	"biglock/user/root"
	"biglock/user/rt"
	"biglock/user/selftest/internal/protocol"
	"biglock/user/sys"
)

func spaceWithoutASID() sys.Space { return sys.Space{Cap: must(arena.Object(abi.KindSpace, 0))} }

// lastASIDs returns a range that no other space of the test will reach.
func lastASIDs(n uintptr) sys.ASIDs {
	part := sys.ASIDs{Cap: slot()}
	ok(root.ASIDs.Narrow(part.Cap, abi.ASIDs-n, n))
	return part
}

// expectContained has a process fault at an address, and checks that another carries on.
func expectContained(request, address uintptr, lacking abi.Access) {
	offender, bystander := startPeer(farCore()), startPeer(farCore())
	offender.tell(request, address, 0)
	expectPageFault(receive(offender.faults), address, lacking)
	roundTrip(bystander.requests, abi.MaxWords)
}

var spaceTests = []test{
	{"ProcessCannotReadKernelMemory", func() { expectContained(protocol.Load, kernelWindow, abi.ReadOnly) }},
	{"ProcessCannotWriteKernelMemory", func() { expectContained(protocol.Store, kernelWindow, abi.Writable) }},
	{"KernelCodeCannotBeReadOrRun", func() {
		expectUnmapped(kernelText)
		expectPageFault(faultOf(jumpCode, kernelText), kernelText, abi.Executable)
	}},
	{"ProcessCannotTouchAnothersMemory", func() {
		secret := view(newFrame())
		secret[0] = 1234
		expectContained(protocol.Store, addressOf(secret), abi.Writable)
		equal(secret[0], 1234, "the secret")
	}},
	{"OneAddressMeansADifferentPageInEachProcess", func() {
		peers := [...]peer{startPeer(0), startPeer(0)}
		for i, p := range &peers {
			ok(arena.Map(newFrame(), p.Space, vacant, abi.Writable))
			p.ask(protocol.Store, vacant, uintptr(i+1))
		}
		for i, p := range &peers {
			equal(p.ask(protocol.Load, vacant), uintptr(i+1), "its own word")
		}
	}},
	{"SpaceNeedsExactlyOneASID", func() {
		space := spaceWithoutASID()
		expect(newTable().Map(space, vacant), abi.ErrNoASID)
		ok(root.ASIDs.Assign(space))
		expect(root.ASIDs.Assign(space), abi.ErrBusy)
		ok(newTable().Map(space, vacant))
	}},
	{"RunningOutOfASIDsIsAnOrdinaryError", func() {
		last := spaceWithoutASID()
		for range abi.ASIDs - 2 { // number 0 is the kernel's, and one is the root task's
			last = must(arena.Space())
		}
		extra := spaceWithoutASID()
		expect(root.ASIDs.Assign(extra), abi.ErrNoASID)
		ok(last.Delete())
		ok(root.ASIDs.Assign(extra))
	}},
	{"ReusedASIDShowsNothingOfItsOldSpace", func() {
		asids, code, secret := lastASIDs(1), newFrame(), newFrame()
		writeCode(code, loadCode)
		view(secret)[0] = 77
		enter := func() (bare, sys.Space) {
			b, space := newBare(farCore()), spaceWithoutASID()
			ok(asids.Assign(space))
			ok(arena.MapCopy(code, space, vacant, abi.Executable))
			ok(b.Configure(sys.CNode{}, space, b.faults))
			return b, space
		}
		const data = vacant + abi.PageSize
		b, space := enter()
		ok(secret.Map(space, data, abi.ReadOnly))
		equal(b.start(at(vacant, data)).finish().Words[1], 77, "the word in the old space")
		ok(space.Revoke())
		ok(space.Delete())
		b, _ = enter()
		expectPageFault(b.start(at(vacant, data)).fault(), data, abi.ReadOnly)
	}},
	{"RandomSystemCallsHarmNobodyElse", func() {
		const calls = 5000
		p, bystander, canary := startPeer(farCore()), startPeer(0), view(newFrame())
		node := sys.CNode{Cap: root.FirstLowSlot}
		ok(p.CNode.Copy(node.Cap, abi.AllRights))
		ok(must(arena.Untyped(20)).Move(node.Slot(abi.Cap(protocol.Memory))))
		ok(p.Give(protocol.ASIDs, lastASIDs(2).Cap, abi.AllRights))
		rt.Println("    any thread that the storm starts may fault on the console")
		for seed := range uintptr(4) {
			p.tell(protocol.Storm, seed, calls)
			roundTrip(bystander.requests, abi.MaxWords)
		}
		check(p.ask(protocol.Outcome) > calls/10, "many operations succeeded")
		equal(rt.Buffer().Words[1]>>(abi.ErrAborted+1), 0, "the set of unknown statuses")
		expectZeroes(canary[:])
		roundTrip(bystander.requests, abi.MaxWords)
	}},
}
