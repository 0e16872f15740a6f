//go:build metal

package main

import (
	"sync/atomic"

	"biglock/kernel/abi"
	"biglock/user/root"
	"biglock/user/rt"
	"biglock/user/selftest/internal/protocol"
	"biglock/user/sys"
)

// disturb does something to a busy thread, over and over, at varied points of
// its loop. It goes on until it has done that often and the thread has too.
func disturb(progress *uintptr, action func(round int)) {
	const rounds = 200
	for round, start := 0, *progress; round < rounds || *progress-start < rounds; round++ {
		action(round)
		for range round % 8 {
			sys.Pause()
		}
		if round%8 == 0 {
			awaitChange(progress)
		}
	}
}

func suspendAndResume(t sys.Thread) {
	ok(t.Suspend())
	ok(t.Resume())
}

// A conversation is numbered calls, in which either side would notice one that
// was lost or made twice.
type conversation struct {
	endpoint sys.Endpoint
	calls    uintptr
}

func (c *conversation) server() {
	m := receive(c.endpoint)
	for next := uintptr(0); ; next++ {
		equal(m.Words[0], next, "the call's number")
		ok(c.endpoint.ReplyReceive(m.Set(0, ^next)))
	}
}

func (c *conversation) client() {
	for ; ; c.calls++ {
		ok(c.endpoint.Call(message(0, c.calls)))
		equal(rt.Buffer().Words[0], ^c.calls, "the reply's number")
		sys.Pause()
	}
}

// writingPeer starts a process that writes to a page for ever, and returns the
// capability that maps it there, and the word that it writes.
func writingPeer(core int) (peer, sys.Frame, *uintptr) {
	p, frame := startPeer(core), newFrame()
	counter := &view(frame)[0]
	ok(arena.Map(frame, p.Space, vacant, abi.Writable))
	p.tell(protocol.Count, vacant)
	awaitChange(counter)
	return p, frame, counter
}

// expectWritesToStop checks that such a process faults without one more write.
func expectWritesToStop(p peer, counter *uintptr) {
	before := *counter
	for m := rt.Buffer(); p.faults.TryReceive(m) != nil; nap() {
		equal(*counter, before, "the word that it has lost")
	}
	expectFault(rt.Buffer(), abi.FaultPage)
	equal(*counter, before, "the word that it has lost")
}

var multicoreTests = []test{
	{"ThreadThatMovesItselfWakesItsNewCore", func() {
		needCores(2)
		const calls = 20
		for step := range 4 * root.Cores() {
			core := (step + 1) % root.Cores()
			before := counters(core).Entries
			ok(self.SetAffinity(core))
			for range calls {
				sys.Now()
			}
			check(counters(core).Entries-before >= calls, "its calls enter that core")
		}
	}},
	{"BlockedThreadWakesOnItsNewCore", func() {
		needCores(2)
		n := newNotification()
		t := blocked(0, func() { must(n.Wait()) })
		ok(t.SetAffinity(1))
		ok(n.Signal())
		for !t.done.Load() { // which core 0 is never free to do
			sys.Pause()
		}
	}},
	{"SuspendStormOnAClientLosesAndRepeatsNoCall", func() {
		c := conversation{endpoint: newEndpoint()}
		spawn(farCore(), func() { c.server() })
		client := spawn(farCore(), func() { c.client() })
		disturb(&c.calls, func(int) { suspendAndResume(client.Thread) })
	}},
	{"SuspendStormOnAServerLosesAndRepeatsNoCall", func() {
		c := conversation{endpoint: newEndpoint()}
		server := spawn(farCore(), func() { c.server() })
		spawn(root.Cores()/2, func() { c.client() })
		disturb(&c.calls, func(int) { suspendAndResume(server.Thread) })
	}},
	{"SuspendStormLosesAndRepeatsNoSignal", func() {
		n, rounds := newNotification(), uintptr(0)
		t := spawn(farCore(), func() {
			for ; ; rounds++ {
				ok(n.Signal())
				must(n.Poll())
				expect(errorOf(n.Poll()), abi.ErrWouldBlock)
				sys.Pause()
			}
		})
		disturb(&rounds, func(int) { suspendAndResume(t.Thread) })
	}},
	{"SuspendStormKeepsAFaultingThreadInPlace", func() {
		b, faults := newBare(farCore()), uintptr(0)
		spawn(farCore(), func() {
			for m := b.fault(); ; faults++ {
				expectPageFault(m, vacant, abi.ReadOnly)
				equal(m.Words[abi.FaultPC], loadCode, "the PC")
				sys.Pause()
				ok(b.faults.ReplyReceive(m.Set(abi.FaultResume)))
			}
		})
		b.start(at(loadCode, vacant))
		disturb(&faults, func(int) { suspendAndResume(b.Thread) })
	}},
	{"MigrationStormLosesAndRepeatsNoCall", func() {
		needCores(2)
		c := conversation{endpoint: newEndpoint()}
		pair := [...]*thread{spawn(0, func() { c.server() }), spawn(1, func() { c.client() })}
		disturb(&c.calls, func(round int) { ok(pair[round%2].SetAffinity(round / 3 % root.Cores())) })
	}},
	{"CoresThatWaitForTheLockServeShootdowns", func() {
		needCores(2)
		// Each core unmaps a page of the one space, so each waits for the others
		// while it holds the lock, and is waited for while it wants it.
		var frames [4]sys.Frame
		var workers [len(frames)]*thread
		var started atomic.Int32
		work := func() {
			i := started.Add(1) - 1
			for range 100 {
				ok(frames[i].Map(root.Space, vacant+uintptr(i)*abi.PageSize, abi.Writable))
				ok(frames[i].Unmap())
			}
		}
		ok(newTable().Map(root.Space, vacant))
		for i := range frames {
			frames[i] = newFrame()
		}
		for i := range workers {
			workers[i] = spawn(i%root.Cores(), work)
		}
		for _, worker := range &workers {
			worker.join()
		}
	}},
	{"TwoCoresCanStallEachOther", func() {
		needCores(2)
		var pair [2]*thread
		meddle := func(other *thread) {
			for range 200 {
				ok(other.SetPriority(helperPriority, helperPriority))
				sys.Pause()
			}
		}
		pair[0] = prepare(0, helperPriority, func() { meddle(pair[1]) })
		pair[1] = prepare(1, helperPriority, func() { meddle(pair[0]) })
		ok(pair[0].Resume())
		ok(pair[1].Resume())
		pair[0].join()
		pair[1].join()
	}},
	{"YieldingThreadsCanBeDeletedFromAnotherCore", func() {
		var yields uintptr
		yield := func() {
			for ; ; yields++ {
				sys.Yield()
				sys.Pause()
			}
		}
		for range 10 {
			var victims [6]*thread
			for i := range victims {
				victims[i] = spawn((i+1)%root.Cores(), yield)
			}
			awaitChange(&yields)
			for _, victim := range &victims {
				ok(victim.Delete())
			}
			before := yields
			settle(farCore())
			equal(yields, before, "the count of yields")
		}
	}},
	{"UnmapStopsAWriterOnAnotherCore", func() {
		p, frame, counter := writingPeer(farCore())
		for range 20 {
			ok(frame.Unmap())
			expectWritesToStop(p, counter)
			ok(frame.Map(p.Space, vacant, abi.Writable))
			ok(sys.ReplyToCaller(message(abi.FaultResume)))
			awaitChange(counter)
		}
	}},
	{"LossOfRightsStopsAWriterOnAnotherCore", func() {
		p, frame, counter := writingPeer(farCore())
		ok(frame.Map(p.Space, vacant, abi.ReadOnly))
		expectWritesToStop(p, counter)
	}},
	{"DeletingAFrameStopsAWriterThatHasMigrated", func() {
		p, frame, counter := writingPeer(0)
		ok(p.Thread.SetAffinity(farCore()))
		awaitChange(counter)
		ok(frame.Delete())
		expectWritesToStop(p, counter)
	}},
	{"DestroyingASpaceStopsItsThreadOnAnotherCore", func() {
		p, _, counter := writingPeer(farCore())
		ok(p.Space.Revoke())
		ok(p.Space.Delete())
		expectWritesToStop(p, counter)
	}},
	{"ShootdownsGoOnlyToCoresThatUsedTheSpace", func() {
		needCores(2)
		p, frame := startPeer(0), newFrame()
		shootdownsOf := func(core int) uintptr {
			ok(arena.Map(frame, p.Space, vacant, abi.Writable))
			p.ask(protocol.Load, vacant)
			before := counters(core).Shootdowns
			ok(frame.Unmap())
			return counters(core).Shootdowns - before
		}
		for core := 1; core < root.Cores(); core++ {
			equal(shootdownsOf(core), 0, "the shootdowns before it ran there")
			ok(p.Thread.SetAffinity(core))
			equal(shootdownsOf(core), 1, "the shootdowns after it ran there")
		}
	}},
}
