//go:build metal

package main

import (
	"biglock/kernel/abi"
	"biglock/user/root"
	"biglock/user/rt"
	"biglock/user/sys"
)

func roundTripsOfEveryLength(e sys.Endpoint) {
	for length := range uintptr(abi.MaxWords + 1) {
		roundTrip(e, length)
	}
}

var messageTests = []test{
	{"CallCarriesEveryLengthOnOneCore", func() {
		e := newEndpoint()
		spawn(0, func() { serve(e) })
		roundTripsOfEveryLength(e)
	}},
	{"CallCarriesEveryLengthAcrossCores", func() {
		needCores(2)
		e := newEndpoint()
		spawn(1, func() { serve(e) })
		roundTripsOfEveryLength(e)
	}},
	{"CallCarriesEveryLengthAcrossAddressSpaces", func() {
		p := startPeer(0)
		roundTripsOfEveryLength(p.requests)
		ok(p.Thread.SetAffinity(farCore()))
		roundTripsOfEveryLength(p.requests)
	}},
	{"CallWorksForEachPairOfCoresAndOrderOfPriorities", func() {
		p := startPeer(0)
		for pair := range root.Cores() * root.Cores() {
			ok(self.SetAffinity(pair / root.Cores()))
			ok(p.Thread.SetAffinity(pair % root.Cores()))
			for _, priority := range [...]int{0, testPriority - 1, testPriority, abi.MaxPriority} {
				ok(p.Thread.SetPriority(priority, 0))
				for _, length := range [...]uintptr{0, abi.RegisterWords, abi.RegisterWords + 1, abi.MaxWords} {
					roundTrip(p.requests, length)
				}
			}
		}
	}},
	{"SendWaitsForAReceiver", func() {
		e := newEndpoint()
		sender := blocked(farCore(), func() { ok(e.Send(message(7, 42))) })
		check(!sender.done.Load(), "the sender waits")
		m := receive(e)
		equal(m.Info, abi.MakeInfo(7, 1), "the header")
		equal(m.Words[0], 42, "the word")
		sender.join()
	}},
	{"TrySendNeedsAWaitingReceiver", func() {
		e := newEndpoint()
		expect(e.TrySend(message(1)), abi.ErrWouldBlock)
		receiver := blocked(farCore(), func() { equal(receive(e).Label(), 2, "the label") })
		ok(e.TrySend(message(2)))
		receiver.join()
	}},
	{"TryReceiveNeedsAWaitingSender", func() {
		e, m := newEndpoint(), rt.Buffer()
		expect(e.TryReceive(m), abi.ErrWouldBlock)
		blocked(farCore(), func() { ok(e.Send(message(3))) })
		ok(e.TryReceive(m))
		equal(m.Label(), 3, "the label")
	}},
	{"LabelAndBadgeArriveWhole", func() {
		const label, badge = ^uintptr(0) >> abi.LabelShift, ^uintptr(0)
		e := newEndpoint()
		client := badged(e, badge)
		spawn(0, func() { ok(client.Call(message(label))) })
		m := receive(e)
		equal(m.Label(), label, "the label")
		equal(m.Badge, badge, "the badge")
	}},
	{"SendersAreServedInOrder", func() {
		e, next := newEndpoint(), uintptr(0)
		send := func() {
			next++
			ok(e.Send(message(next)))
		}
		for i := range 5 {
			blocked(i%root.Cores(), send)
		}
		for i := range uintptr(5) {
			equal(receive(e).Label(), i+1, "the sender's turn")
		}
	}},
	{"ReceiversAreServedInOrder", func() {
		e := newEndpoint()
		first := blocked(farCore(), func() { equal(receive(e).Label(), 1, "the first's message") })
		second := blocked(0, func() { equal(receive(e).Label(), 2, "the second's message") })
		ok(e.Send(message(1)))
		ok(e.Send(message(2)))
		first.join()
		second.join()
	}},
	{"WordsPastTheLengthAreNotSent", func() {
		e := newEndpoint()
		for _, length := range [...]uintptr{1, abi.RegisterWords + 1} {
			receiver := blocked(0, func() {
				message(0, 9, 9, 9, 9, 9, 9)
				equal(receive(e).Words[length], 9, "the word after the message")
			})
			ok(receiver.SetPriority(testPriority, 0))
			m := message(0, 1, 2, 3, 4, 5, 6)
			m.Info = abi.MakeInfo(0, length)
			ok(e.Send(m))
			receiver.join()
		}
	}},
	{"SendingNeedsTheWriteRight", func() {
		e := newEndpoint()
		blocked(0, func() { serve(e) })
		readOnly := restrict(e, abi.Read|abi.Grant)
		expect(readOnly.Call(message(0)), abi.ErrRights)
		expect(readOnly.Send(message(0)), abi.ErrRights)
		expect(readOnly.TrySend(message(0)), abi.ErrRights)
	}},
	{"ReceivingNeedsTheReadRight", func() {
		e := newEndpoint()
		writeOnly := restrict(e, abi.Write|abi.Grant)
		spawn(0, func() { ok(e.Call(message(0))) })
		expect(writeOnly.Receive(rt.Buffer()), abi.ErrRights)
		expect(writeOnly.ReplyReceive(receive(e)), abi.ErrRights)
		ok(sys.ReplyToCaller(message(0)))
	}},
	{"OverlongMessagesAndForgedFlagsAreRefused", func() {
		e, m := newEndpoint(), rt.Buffer()
		blocked(0, func() { serve(e) })
		for _, info := range [...]abi.Info{abi.MaxWords + 1, abi.Faulted, abi.Notified, abi.Truncated} {
			m.Info = info
			expect(e.Call(m), abi.ErrLength)
		}
	}},
	{"LongMessageNeedsABuffer", func() {
		r := calling(abi.SysSend, newEndpoint().Cap)
		r.Info = abi.RegisterWords + 1
		equal(abi.Error(newBare(0).start(r).finish().Call), abi.ErrNoBuffer, "the status")
	}},
	{"ReceiverWithNoBufferIsToldOfTruncation", func() {
		e := newEndpoint()
		receiver := newBare(farCore()).start(calling(abi.SysReceive, e.Cap))
		ok(e.Send(message(1, 10, 11, 12, 13, 14)))
		r := receiver.finish()
		equal(r.Info, abi.MakeInfo(1, abi.RegisterWords)|abi.Truncated, "the header")
		equal(r.Words[3], 13, "the last word")
	}},
	{"DeletingAnEndpointAbortsItsSenders", func() {
		e := newEndpoint()
		call := func() { expect(e.Call(message(0)), abi.ErrAborted) }
		var callers [40]*thread // more than one kernel entry aborts
		for i := range callers {
			callers[i] = blocked(i%root.Cores(), call)
		}
		ok(e.Delete())
		for _, caller := range &callers {
			caller.join()
		}
	}},
	{"CancelSendsAbortsOnlyThatBadge", func() {
		e := newEndpoint()
		doomed, spared := badged(e, 1), badged(e, 2)
		first := blocked(0, func() { expect(doomed.Send(message(0)), abi.ErrAborted) })
		blocked(0, func() { ok(spared.Send(message(0))) })
		last := blocked(farCore(), func() { expect(doomed.Call(message(0)), abi.ErrAborted) })
		expect(restrict(e, abi.Write).CancelSends(2), abi.ErrRights)
		ok(e.CancelSends(1))
		first.join()
		last.join()
		equal(receive(e).Badge, 2, "the badge that is left")
		expect(e.TryReceive(rt.Buffer()), abi.ErrWouldBlock)
	}},
}
