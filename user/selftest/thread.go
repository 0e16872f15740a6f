//go:build metal

package main

import (
	"biglock/kernel/abi"
	"biglock/user/root"
	"biglock/user/rt"
	"biglock/user/sys"
)

// expectRestart suspends a thread that is blocked in a system call, and checks
// that it then makes the call exactly once more. release lets that one end.
func expectRestart(start abi.Registers, release func()) abi.Registers {
	b := newBare(farCore()).start(start)
	for range 2 {
		settle(farCore())
		ok(b.Suspend())
		ok(b.Resume())
	}
	release()
	r := b.finish()
	equal(abi.Error(r.Call), abi.OK, "the status")
	equal(*tally(&r), 2, "the count of instructions around the call")
	return r
}

var threadTests = []test{
	{"NewThreadWaitsToBeResumed", func() {
		t := prepare(0, helperPriority, func() {})
		settle(0)
		check(!t.done.Load(), "it has not run")
		ok(t.Resume())
		ok(t.Resume())
		t.join()
	}},
	{"SuspendStopsARunningThread", func() {
		var turns uintptr
		t := spawn(farCore(), func() { count(&turns) })
		awaitChange(&turns)
		ok(t.Suspend())
		before := turns
		ok(t.Suspend())
		settle(farCore())
		equal(turns, before, "its count")
		ok(t.Resume())
		awaitChange(&turns)
	}},
	{"ThreadCanSuspendItself", func() {
		var t *thread
		t = prepare(farCore(), helperPriority, func() { ok(t.Suspend()) })
		ok(t.Resume())
		settle(farCore())
		check(!t.done.Load(), "it has stopped")
		ok(t.Resume())
		t.join()
	}},
	{"ThreadCanDeleteItself", func() {
		var t *thread
		t = prepare(farCore(), helperPriority, func() { fail("it ran on, with ", t.Delete()) })
		ok(t.Resume())
		settle(farCore())
		expectKind(t.Cap, abi.KindEmpty)
	}},
	{"SuspendedSenderLeavesTheQueue", func() {
		e := newEndpoint()
		sender := blocked(farCore(), func() { ok(e.Send(message(1))) })
		ok(sender.Suspend())
		expect(e.TryReceive(rt.Buffer()), abi.ErrWouldBlock)
	}},
	{"SuspendedSendIsMadeAgain", func() {
		e := newEndpoint()
		expectRestart(calling(abi.SysSend, e.Cap, 5), func() { equal(receive(e).Words[0], 5, "the word") })
	}},
	{"SuspendedReceiveIsMadeAgain", func() {
		e := newEndpoint()
		r := expectRestart(calling(abi.SysReceive, e.Cap), func() { ok(e.Send(message(0, 6))) })
		equal(r.Words[0], 6, "the word")
	}},
	{"SuspendedWaitIsMadeAgain", func() {
		n := newNotification()
		r := expectRestart(calling(abi.SysWait, n.Cap), func() { ok(badged(n, 7).Signal()) })
		equal(r.Cap, 7, "the bits")
	}},
	{"RegistersReadBackAsWritten", func() {
		b, want := newBare(0), randomRegisters(1)
		want.PC, want.ThreadPointer, want.Flags = 0x4000, 0x8000, b.registers().Flags
		ok(b.WriteRegisters(rt.Buffer(), &want))
		got := b.registers()
		expectRegisters(&got, &want)
	}},
	{"RegistersOfALiveThreadAreOutOfReach", func() {
		var r abi.Registers
		expect(self.ReadRegisters(rt.Buffer(), &r), abi.ErrBusy)
		expect(blocked(0, rt.Park).WriteRegisters(rt.Buffer(), &r), abi.ErrBusy)
	}},
	{"ShortRegisterMessagesAreRefused", func() {
		b := newBare(0)
		expect(errorOf(b.Invoke(abi.OpWriteRegisters, 1, 2)), abi.ErrLength)
		expect(errorOf(b.Invoke(abi.OpWriteFPU, 1, 2)), abi.ErrLength)
	}},
	{"ConfigureChecksEachCapability", func() {
		b, e := newBare(0), newEndpoint()
		expect(b.Configure(sys.CNode(e), root.Space, e), abi.ErrKind)
		expect(b.Configure(root.CNode, sys.Space(e), e), abi.ErrKind)
		expect(b.Configure(root.CNode, root.Space, restrict(e, abi.Read)), abi.ErrRights)
		expect(b.Configure(root.CNode, sys.Space{Cap: must(arena.Object(abi.KindSpace, 0))}, e), abi.ErrNoASID)
		b.start(at(undefinedCode)).finish() // with its old space and handler
	}},
	{"ThreadWithNoCNodeReachesNothing", func() {
		b := newBare(0)
		ok(b.Configure(sys.CNode{}, root.Space, b.faults))
		equal(abi.Error(b.start(calling(abi.SysCall, b.faults.Cap)).finish().Call), abi.ErrNoSlot, "the status")
	}},
	{"SetBufferChecksTheFrameAndOffset", func() {
		b, frame := newBare(0), newFrame()
		expect(b.SetBuffer(frame, abi.WordBytes), abi.ErrAlignment)
		expect(b.SetBuffer(frame, abi.PageSize), abi.ErrArgument)
		expect(b.SetBuffer(restrict(frame, abi.Read), 0), abi.ErrRights)
	}},
	{"BufferMayLieAnywhereInItsFrame", func() {
		const offset = abi.PageSize - abi.BufferBytes
		b, frame, e := newBare(farCore()), newFrame(), newEndpoint()
		ok(b.SetBuffer(frame, offset))
		b.start(calling(abi.SysReceive, e.Cap))
		ok(e.Send(message(0, 1, 2, 3, 4, 5)))
		equal(rt.At[abi.Buffer](addressOf(view(frame)) + offset).Words[4], 5, "the word in the buffer")
	}},
	{"RevokingItsFrameTakesAThreadsBuffer", func() {
		b, frame, e := newBare(farCore()), newFrame(), newEndpoint()
		ok(b.SetBuffer(frame, 0))
		b.start(calling(abi.SysReceive, e.Cap))
		settle(farCore())
		ok(frame.Revoke())
		ok(e.Send(message(0, 1, 2, 3, 4, 5)))
		check(b.finish().Info&abi.Truncated != 0, "the message is truncated")
		expectZeroes(view(frame)[:])
	}},
}
