//go:build metal

package main

import (
	"sync/atomic"

	"biglock/kernel/abi"
	"biglock/user/rt"
	"biglock/user/sys"
)

// raceSignals has a thread on another core signal as soon as its last signal
// has been taken, so that signals arrive at every stage of going to sleep. A
// lost one hangs the test.
func raceSignals(n sys.Notification, take func()) {
	const rounds = 500
	var taken atomic.Uint32
	spawn(farCore(), func() {
		for round := range uint32(rounds) {
			for taken.Load() != round {
				sys.Pause()
			}
			ok(n.Signal())
		}
	})
	for range rounds {
		take()
		taken.Add(1)
	}
	settle(farCore())
	expect(errorOf(n.Poll()), abi.ErrWouldBlock)
}

func expectNotified(m *sys.Message, bits uintptr) {
	equal(m.Info, abi.Notified, "the header")
	equal(m.Badge, bits, "the bits")
}

var notificationTests = []test{
	{"SignalsAccumulateUntilTaken", func() {
		n := newNotification()
		ok(badged(n, 1).Signal())
		ok(badged(n, 4).Signal())
		equal(must(n.Wait()), 5, "the bits")
		expect(errorOf(n.Poll()), abi.ErrWouldBlock)
	}},
	{"SignalWithNoBadgeStillCounts", func() {
		n := newNotification()
		ok(n.Signal())
		equal(must(n.Poll()), 0, "the bits")
	}},
	{"SignalWakesOneWaiterInOrder", func() {
		n := newNotification()
		first := blocked(farCore(), func() { equal(must(n.Wait()), 1, "the first's bits") })
		second := blocked(0, func() { equal(must(n.Wait()), 2, "the second's bits") })
		ok(badged(n, 1).Signal())
		first.join()
		settle(0)
		check(!second.done.Load(), "the second still waits")
		ok(badged(n, 2).Signal())
		second.join()
	}},
	{"NotificationRightsAreChecked", func() {
		n := newNotification()
		expect(restrict(n, abi.Read).Signal(), abi.ErrRights)
		expect(errorOf(restrict(n, abi.Write).Wait()), abi.ErrRights)
		expect(self.Bind(restrict(n, abi.Write)), abi.ErrRights)
	}},
	{"DeletingANotificationAbortsItsWaiter", func() {
		n := newNotification()
		waiter := blocked(farCore(), func() { expect(errorOf(n.Wait()), abi.ErrAborted) })
		ok(n.Delete())
		waiter.join()
	}},
	{"BoundSignalEndsAReceive", func() {
		e, n := newEndpoint(), newNotification()
		receiver := blocked(farCore(), func() { expectNotified(receive(e), 2) })
		ok(receiver.Bind(n))
		ok(badged(n, 2).Signal())
		receiver.join()
		expect(e.TrySend(message(0)), abi.ErrWouldBlock)
	}},
	{"PendingBoundSignalComesBeforeAMessage", func() {
		e, n := newEndpoint(), newNotification()
		blocked(0, func() { ok(e.Send(message(6))) })
		ok(self.Bind(n))
		ok(badged(n, 1).Signal())
		expectNotified(receive(e), 1)
		equal(receive(e).Label(), 6, "the message after it")
	}},
	{"ReplyReceiveRepliesAndTakesAPendingSignal", func() {
		e, n := newEndpoint(), newNotification()
		client := spawn(0, func() { expectReply(e, 3) })
		receive(e)
		ok(self.Bind(n))
		ok(badged(n, 8).Signal())
		ok(e.ReplyReceive(message(3)))
		expectNotified(rt.Buffer(), 8)
		client.join()
	}},
	{"BoundSignalEndsASleep", func() {
		n := newNotification()
		sleeper := blocked(farCore(), func() {
			bits, notified := sys.SleepUntil(abi.Forever)
			check(notified && bits == 16, "it is told of the signal")
		})
		ok(badged(n, 16).Signal())
		ok(sleeper.Bind(n))
		sleeper.join()
	}},
	{"BoundSignalLeavesACallAlone", func() {
		e, n := newEndpoint(), newNotification()
		client := spawn(farCore(), func() { expectReply(e, 1) })
		ok(client.Bind(n))
		receive(e)
		ok(n.Signal())
		must(n.Poll())
		ok(sys.ReplyToCaller(message(1)))
		client.join()
	}},
	{"BindingIsOneToOneUntilUndone", func() {
		n, other := newNotification(), must(arena.Thread())
		ok(self.Bind(n))
		expect(other.Bind(n), abi.ErrBusy)
		expect(self.Bind(newNotification()), abi.ErrBusy)
		ok(self.Unbind())
		ok(other.Bind(n))
		ok(other.Delete())
		ok(self.Bind(n))
		ok(n.Delete())
		ok(self.Bind(newNotification()))
	}},
	{"SignalRacingAWaitIsNeverLost", func() {
		n := newNotification()
		raceSignals(n, func() { must(n.Wait()) })
	}},
	{"SignalRacingAReceiveIsNeverLost", func() {
		e, n := newEndpoint(), newNotification()
		ok(self.Bind(n))
		raceSignals(n, func() { expectNotified(receive(e), 0) })
	}},
	{"SignalRacingASleepIsNeverLost", func() {
		n := newNotification()
		ok(self.Bind(n))
		raceSignals(n, func() {
			_, notified := sys.SleepUntil(abi.Forever)
			check(notified, "a signal ended the sleep")
		})
	}},
}
