//go:build metal

package main

import (
	"biglock/kernel/abi"
	"biglock/user/rt"
	"biglock/user/selftest/internal/protocol"
	"biglock/user/sys"
)

// receiveCap receives a message, and any capability with it into a slot.
func receiveCap(e sys.Endpoint, into sys.Cap) (arrived bool) {
	rt.Buffer().ReceiveSlot = abi.Cap(into)
	return receive(e).Has(abi.WithCap)
}

var transferTests = []test{
	{"CapabilityTravelsToAnotherProcess", func() {
		p, n := startPeer(farCore()), newNotification()
		equal(abi.Error(p.ask(protocol.Signal)), abi.ErrEmpty, "the status without it")
		sent := badged(n, 8)
		ok(p.requests.Call(message(protocol.Signal).Attach(sent.Cap)))
		equal(must(n.Poll()), 8, "the badge")
	}},
	{"RevokeTakesBackATransferredCapability", func() {
		p, n := startPeer(farCore()), newNotification()
		ok(p.requests.Call(message(protocol.Signal).Attach(n.Cap)))
		equal(abi.Error(p.ask(protocol.Signal)), abi.OK, "the status before")
		ok(n.Revoke())
		equal(abi.Error(p.ask(protocol.Signal)), abi.ErrEmpty, "the status after")
	}},
	{"TransferNeedsTheGrantRight", func() {
		e := restrict(newEndpoint(), abi.Read|abi.Write)
		expect(e.Send(message(0).Attach(self.Cap)), abi.ErrRights)
	}},
	{"TransferRefusesWhatCannotBeCopied", func() {
		e, empty, memory := newEndpoint(), slot(), must(arena.Untyped(8))
		expect(e.Send(message(0).Attach(empty)), abi.ErrEmpty)
		expect(e.Send(message(0).Attach(memory.Cap)), abi.ErrUnique)
	}},
	{"MessageArrivesAloneWithoutAnEmptySlot", func() {
		e, occupied := newEndpoint(), newFrame()
		spawn(farCore(), func() {
			for {
				ok(e.Send(message(0).Attach(self.Cap)))
			}
		})
		check(!receiveCap(e, 0), "nothing arrives with no slot")
		check(!receiveCap(e, occupied.Cap), "nothing arrives in a full slot")
		expectKind(occupied.Cap, abi.KindFrame)
		check(receiveCap(e, slot()), "it arrives in an empty slot")
	}},
	{"CapabilityDeletedWhileItsSenderWaitsDoesNotArrive", func() {
		e, frame, into := newEndpoint(), newFrame(), slot()
		blocked(farCore(), func() { ok(e.Send(message(0).Attach(frame.Cap))) })
		ok(frame.Delete())
		check(!receiveCap(e, into), "nothing arrives")
		expectKind(into, abi.KindEmpty)
	}},
	{"ReplyCarriesACapabilityOnlyIfTheCallerMayGrant", func() {
		e, into := newEndpoint(), slot()
		plain := restrict(e, abi.Write)
		client := spawn(farCore(), func() {
			rt.Buffer().ReceiveSlot = abi.Cap(into)
			ok(plain.Call(message(0)))
			ok(e.Call(message(0)))
		})
		expect(sys.ReplyToCaller(receive(e).Attach(self.Cap)), abi.ErrRights)
		ok(sys.ReplyToCaller(message(0)))
		ok(sys.ReplyToCaller(receive(e).Attach(self.Cap)))
		client.join()
		expectKind(into, abi.KindThread)
	}},
}
