//go:build metal

package main

import (
	"biglock/kernel/abi"
	"biglock/user/root"
	"biglock/user/sys"
)

var scheduleTests = []test{
	{"EveryPriorityRunsBeforeTheOneBelow", func() {
		const priorities = abi.MaxPriority + 1
		faults := newEndpoint()
		ok(self.SetPriority(abi.MaxPriority, abi.MaxPriority))
		for i := range priorities {
			priority := i * 37 % priorities // each once, out of order
			t := must(arena.Thread())
			ok(t.Configure(root.CNode, root.Space, faults))
			ok(t.SetPriority(priority, 0))
			bare{t, faults}.start(abi.Registers{PC: undefinedCode, SP: uintptr(priority)})
		}
		for i := range priorities {
			equal(int(receive(faults).Words[abi.FaultSP]), abi.MaxPriority-i, "the next to run")
		}
	}},
	{"ResumedHigherPriorityRunsAtOnce", func() {
		t := prepare(0, testPriority+1, func() {})
		ok(t.Resume())
		check(t.done.Load(), "it ran before Resume returned")
	}},
	{"RaisingAReadyThreadRunsItAtOnce", func() {
		t := spawn(0, func() {})
		check(!t.done.Load(), "it has not run yet")
		ok(t.SetPriority(testPriority+1, 0))
		check(t.done.Load(), "it ran before SetPriority returned")
	}},
	{"CallDoesNotLetAServerJumpTheQueue", func() {
		e := newEndpoint()
		blocked(0, func() { serve(e) })
		middle := prepare(0, helperPriority+1, func() {})
		ok(middle.Resume())
		roundTrip(e, 0)
		check(middle.done.Load(), "the thread above the server ran first")
	}},
	{"WakeUpPreemptsALowerPriorityOnAnotherCore", func() {
		var turns uintptr
		spawn(farCore(), func() { count(&turns) })
		awaitChange(&turns)
		t := prepare(farCore(), helperPriority+1, func() {
			before := turns
			for range 100 {
				sys.Yield()
			}
			equal(turns, before, "the lower thread's count")
		})
		ok(t.Resume())
		t.join()
	}},
	{"PriorityIsLimitedByTheCallersCeiling", func() {
		other := must(arena.Thread())
		expect(other.SetPriority(abi.MaxPriority+1, 0), abi.ErrArgument)
		ok(self.SetPriority(testPriority, 50))
		ok(other.SetPriority(50, 50))
		expect(other.SetPriority(51, 0), abi.ErrRights)
		expect(other.SetPriority(0, 51), abi.ErrRights)
		expect(self.SetPriority(50, 51), abi.ErrRights)
	}},
	{"EqualPrioritiesShareACore", func() {
		var turns [3]uintptr
		spawn(farCore(), func() { count(&turns[0]) })
		spawn(farCore(), func() { count(&turns[1]) })
		spawn(farCore(), func() { count(&turns[2]) })
		for i := range 2 * len(turns) {
			awaitChange(&turns[i%len(turns)])
		}
	}},
	{"PingPongPairCannotStarveItsEqual", func() {
		e, trips, turns := newEndpoint(), uintptr(0), uintptr(0)
		spawn(0, func() { serve(e) })
		spawn(0, func() {
			for ; ; trips++ {
				roundTrip(e, 0)
			}
		})
		spawn(0, func() { count(&turns) })
		for range 2 {
			awaitChange(&trips)
			awaitChange(&turns)
		}
	}},
	{"YieldRunsAnEqualButNotALowerPriority", func() {
		lower, ran := spawn(0, func() {}), false
		ok(prepare(0, testPriority, func() { ran = true }).Resume())
		// A time slice may end just as the other starts, but hardly every time.
		for i := 0; i < 100 && !ran; i++ {
			sys.Yield()
		}
		check(ran, "the equal ran")
		check(!lower.done.Load(), "the lower did not")
	}},
	{"AffinityMustNameACore", func() {
		expect(self.SetAffinity(root.Cores()), abi.ErrArgument)
		expect(self.SetAffinity(-1), abi.ErrArgument)
	}},
	{"TimeNeverGoesBackAcrossCores", func() {
		last := sys.Now()
		for i := range 100 {
			ok(self.SetAffinity(i % root.Cores()))
			now := sys.Now()
			check(now >= last, "time goes forward")
			last = now
		}
	}},
	{"SleepLastsUntilItsDeadlineOnEveryCore", func() {
		for core := range root.Cores() {
			ok(self.SetAffinity(core))
			deadline := sys.Now() + 3e6
			_, notified := sys.SleepUntil(deadline)
			check(!notified && sys.Now() >= deadline, "the deadline has come")
		}
	}},
	{"SleepUntilThePastDoesNotBlock", func() {
		lower := spawn(0, func() {})
		sys.SleepUntil(0)
		sys.SleepUntil(sys.Now())
		check(!lower.done.Load(), "a lower priority did not run")
	}},
	{"ShortSleepOvertakesALongOne", func() {
		long := blocked(0, func() { sys.Sleep(24 * 3600e9) })
		spawn(0, func() { sys.Sleep(1e6) }).join()
		check(!long.done.Load(), "the long sleep goes on")
	}},
	{"SleeperKeepsItsDeadlineWhenMovedAndSuspended", func() {
		deadline := sys.Now() + 20e6
		t := blocked(0, func() {
			sys.SleepUntil(deadline)
			check(sys.Now() >= deadline, "the deadline has come")
		})
		ok(t.Suspend())
		ok(t.Resume())
		settle(0)
		ok(t.SetAffinity(farCore()))
		t.join()
	}},
}
