//go:build metal

package main

import (
	"biglock/kernel/abi"
	"biglock/user/root"
	"biglock/user/rt"
	"biglock/user/sys"
)

var capabilityTests = []test{
	{"CopyRefersToTheSameObject", func() {
		n := newNotification()
		ok(restrict(n, abi.AllRights).Signal())
		must(n.Poll())
	}},
	{"CopyCannotRegainRights", func() {
		again := restrict(restrict(newEndpoint(), abi.Write), abi.AllRights)
		equal(must(again.Identify()).Rights, abi.Write, "the rights")
	}},
	{"CopyRefusesUnknownRights", func() {
		to := slot()
		expect(newEndpoint().Copy(to, abi.AllRights+1), abi.ErrArgument)
		expectKind(to, abi.KindEmpty)
	}},
	{"CopyAndMoveRefuseAnOccupiedSlot", func() {
		e, n := newEndpoint(), newNotification()
		expect(e.Copy(n.Cap, abi.AllRights), abi.ErrOccupied)
		expect(e.Move(n.Cap), abi.ErrOccupied)
		expect(e.Move(e.Cap), abi.ErrOccupied)
		expectKind(e.Cap, abi.KindEndpoint)
		expectKind(n.Cap, abi.KindNotification)
	}},
	{"UntypedTablesAndNewSpacesCannotBeCopied", func() {
		expect(must(arena.Untyped(12)).Copy(slot(), abi.AllRights), abi.ErrUnique)
		expect(must(arena.Object(abi.KindTable, 0)).Copy(slot(), abi.AllRights), abi.ErrUnique)
		expect(must(arena.Object(abi.KindSpace, 0)).Copy(slot(), abi.AllRights), abi.ErrUnique)
	}},
	{"EmptySlotCanOnlyBeIdentifiedOrDeleted", func() {
		empty := slot()
		expect(empty.Copy(slot(), abi.AllRights), abi.ErrEmpty)
		expect(empty.Revoke(), abi.ErrEmpty)
		expect(sys.Endpoint{Cap: empty}.Call(message(0)), abi.ErrEmpty)
		ok(empty.Delete())
		expectKind(empty, abi.KindEmpty)
	}},
	{"BadAddressesNameNoSlot", func() {
		node := addressableNode(0, 2)
		notANode := sys.CNode{Cap: root.Thread.Cap}
		for _, c := range [...]sys.Cap{0, 1 << abi.RootCNodeBits, ^sys.Cap(0), node.Slot(0), node.Slot(4), notANode.Slot(1)} {
			expect(errorOf(c.Identify()), abi.ErrNoSlot)
			expect(sys.Endpoint{Cap: c}.Call(message(0)), abi.ErrNoSlot)
		}
	}},
	{"CallsRefuseTheWrongKindOfCapability", func() {
		e, n := newEndpoint(), newNotification()
		expect(sys.Endpoint(n).Call(message(0)), abi.ErrKind)
		expect(sys.Endpoint(n).Receive(message(0)), abi.ErrKind)
		expect(sys.Notification(e).Signal(), abi.ErrKind)
		expect(sys.Reply(e).Save(), abi.ErrKind)
	}},
	{"UnknownOperationsAreRefused", func() {
		expect(sys.Thread(newEndpoint()).Resume(), abi.ErrOperation)
		expect(errorOf(self.Invoke(0)), abi.ErrOperation)
		expect(errorOf(rt.System.Invoke(abi.OpExit+1)), abi.ErrOperation)
	}},
	{"BadgeCannotBeChanged", func() {
		n := newNotification()
		first := badged(n, 5)
		expect(first.Mint(slot(), abi.AllRights, 6), abi.ErrRights)
		ok(restrict(first, abi.Write).Signal())
		equal(must(n.Poll()), 5, "a copy's badge")
	}},
	{"OnlyEndpointsAndNotificationsTakeBadges", func() {
		expect(newFrame().Mint(slot(), abi.AllRights, 1), abi.ErrOperation)
	}},
	{"NarrowOnlyShrinksARange", func() {
		part := slot()
		ok(root.ASIDs.Narrow(part, 10, 4))
		equal(must(part.Identify()).First, 10, "the first")
		equal(must(part.Identify()).Size, 4, "the count")
		expect(part.Narrow(slot(), 9, 2), abi.ErrRights)
		expect(part.Narrow(slot(), 13, 2), abi.ErrRights)
		expect(part.Narrow(slot(), 11, ^uintptr(0)), abi.ErrRights)
		expect(newEndpoint().Narrow(slot(), 0, 0), abi.ErrOperation)
	}},
	{"MoveKeepsThePlaceInTheDerivationTree", func() {
		parent := newEndpoint()
		child, to := restrict(parent, abi.AllRights), slot()
		grandchild := restrict(child, abi.AllRights)
		ok(child.Move(to))
		expectKind(child.Cap, abi.KindEmpty)
		ok(to.Revoke())
		expectKind(grandchild.Cap, abi.KindEmpty)
		ok(parent.Revoke())
		expectKind(to, abi.KindEmpty)
	}},
	{"ObjectOutlivesItsFirstCapability", func() {
		n := newNotification()
		other := restrict(n, abi.AllRights)
		ok(n.Signal())
		ok(n.Delete())
		must(other.Poll())
	}},
	{"RevokeSparesItselfAndItsSiblings", func() {
		parent := newEndpoint()
		left, right := restrict(parent, abi.AllRights), restrict(parent, abi.AllRights)
		ofLeft, ofRight := restrict(left, abi.Read), restrict(right, abi.Read)
		ok(left.Revoke())
		expectKind(ofLeft.Cap, abi.KindEmpty)
		for _, c := range [...]sys.Endpoint{parent, left, right, ofRight} {
			expectKind(c.Cap, abi.KindEndpoint)
		}
	}},
	{"RevokeReachesPastADeletedCapability", func() {
		parent := newEndpoint()
		child := restrict(parent, abi.AllRights)
		grandchild := restrict(child, abi.AllRights)
		ok(child.Delete())
		ok(parent.Revoke())
		expectKind(grandchild.Cap, abi.KindEmpty)
	}},
	{"RevokingALargeTreeIsPreemptible", func() {
		const copies = 2000
		first := newEndpoint()
		last := first
		for range copies {
			last = restrict(last, abi.AllRights)
		}
		before := counters(0).Entries
		ok(first.Revoke())
		check(counters(0).Entries-before >= copies/64, "no kernel entry deletes more than 64 capabilities")
		expectKind(last.Cap, abi.KindEmpty)
	}},
	{"EndpointInAnotherCNodeCanBeCalled", func() {
		e, far := newEndpoint(), sys.Endpoint{Cap: addressableNode(0, 4).Slot(15)}
		ok(e.Copy(far.Cap, abi.Write))
		spawn(0, func() { serve(e) })
		roundTrip(far, 2)
	}},
	{"DeletingACNodeDeletesWhatItHolds", func() {
		node, e := addressableNode(0, 10), newEndpoint()
		waiter := blocked(farCore(), func() { expect(e.Receive(rt.Buffer()), abi.ErrAborted) })
		ok(e.Move(node.Slot(1)))
		ok(node.Delete())
		waiter.join()
	}},
	{"RevokeReclaimsACycleOfCNodes", func() {
		memory := must(arena.Untyped(abi.PageBits))
		a, b := sys.CNode{Cap: root.FirstLowSlot}, sys.CNode{Cap: root.FirstLowSlot + 1}
		ok(memory.Retype(abi.KindCNode, 2, a.Cap, 2))
		ok(a.Copy(b.Slot(1), abi.AllRights))
		ok(b.Move(a.Slot(1)))
		ok(a.Delete())
		expect(memory.Retype(abi.KindFrame, abi.PageBits, slot(), 1), abi.ErrNoMemory)
		ok(memory.Revoke())
		retype(memory, abi.KindFrame, abi.PageBits)
	}},
}
