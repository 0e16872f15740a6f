//go:build metal

package main

import (
	"biglock/kernel/abi"
	"biglock/user/rt"
	"biglock/user/sys"
)

func expectReply(e sys.Endpoint, label uintptr) {
	ok(e.Call(message(0)))
	equal(rt.Buffer().Label(), label, "the reply's label")
}

var replyTests = []test{
	{"CallIsAnsweredOnlyOnce", func() {
		e := newEndpoint()
		client := spawn(farCore(), func() { expectReply(e, 1) })
		receive(e)
		ok(sys.ReplyToCaller(message(1)))
		expect(sys.ReplyToCaller(message(2)), abi.ErrNoCaller)
		client.join()
	}},
	{"PlainSendLeavesNoCaller", func() {
		e, saved := newEndpoint(), must(arena.Reply())
		spawn(0, func() { ok(e.Send(message(0))) })
		expect(sys.ReplyToCaller(receive(e)), abi.ErrNoCaller)
		expect(saved.Save(), abi.ErrNoCaller)
		expect(saved.Send(message(0)), abi.ErrNoCaller)
	}},
	{"ReceivingAgainAbortsAnUnansweredCaller", func() {
		e := newEndpoint()
		spawn(farCore(), func() {
			expect(e.Call(message(0)), abi.ErrAborted)
			ok(e.Send(message(1)))
		})
		receive(e)
		equal(receive(e).Label(), 1, "the next message")
	}},
	{"SavedRepliesAreAnsweredInAnyOrder", func() {
		e, early, late := newEndpoint(), must(arena.Reply()), must(arena.Reply())
		first := blocked(0, func() { expectReply(e, 1) })
		second := blocked(farCore(), func() { expectReply(e, 2) })
		receive(e)
		ok(early.Save())
		receive(e)
		expect(early.Save(), abi.ErrBusy)
		ok(late.Save())
		ok(late.Send(message(2)))
		second.join()
		check(!first.done.Load(), "the first still waits")
		ok(early.Send(message(1)))
		first.join()
	}},
	{"AnotherThreadCanAnswerASavedReply", func() {
		e, saved := newEndpoint(), must(arena.Reply())
		client := spawn(0, func() { expectReply(e, 5) })
		receive(e)
		ok(saved.Save())
		spawn(farCore(), func() { ok(saved.Send(message(5))) })
		client.join()
	}},
	{"DeletingASavedReplyAbortsItsCaller", func() {
		e, saved := newEndpoint(), must(arena.Reply())
		client := spawn(farCore(), func() { expect(e.Call(message(0)), abi.ErrAborted) })
		receive(e)
		ok(saved.Save())
		ok(saved.Delete())
		client.join()
	}},
	{"ServerDeletedInMidCallAbortsItsClient", func() {
		e, working := newEndpoint(), uintptr(0)
		server := spawn(farCore(), func() {
			receive(e)
			count(&working)
		})
		client := spawn(0, func() { expect(e.Call(message(0)), abi.ErrAborted) })
		await(func() bool { return working != 0 })
		ok(server.Delete())
		client.join()
	}},
	{"ClientDeletedInMidCallLeavesNoCaller", func() {
		e, saved := newEndpoint(), must(arena.Reply())
		call := func() { fail("the call returned ", e.Call(message(0))) }
		first, second := blocked(farCore(), call), blocked(farCore(), call)
		receive(e)
		ok(saved.Save())
		receive(e)
		ok(first.Delete())
		ok(second.Delete())
		expect(saved.Send(message(0)), abi.ErrNoCaller)
		expect(sys.ReplyToCaller(message(0)), abi.ErrNoCaller)
	}},
	{"ClientSuspendedInMidCallStillGetsItsReply", func() {
		e := newEndpoint()
		client := spawn(farCore(), func() { expectReply(e, 9) })
		receive(e)
		ok(client.Suspend())
		ok(sys.ReplyToCaller(message(9)))
		settle(farCore())
		check(!client.done.Load(), "it stays suspended")
		ok(client.Resume())
		client.join()
		expect(e.TryReceive(rt.Buffer()), abi.ErrWouldBlock)
	}},
	{"ServerSuspendedInMidCallAnswersLater", func() {
		e, proceed := newEndpoint(), newNotification()
		client := blocked(0, func() { expectReply(e, 4) })
		server := blocked(farCore(), func() {
			receive(e)
			must(proceed.Wait())
			ok(sys.ReplyToCaller(message(4)))
		})
		ok(server.Suspend())
		ok(proceed.Signal())
		settle(farCore())
		check(!client.done.Load(), "the client still waits")
		ok(server.Resume())
		client.join()
	}},
	{"RewritingACallersRegistersEndsItsCall", func() {
		e := newEndpoint()
		client := newBare(farCore()).start(calling(abi.SysCall, e.Cap))
		receive(e)
		ok(client.Suspend())
		client.start(at(undefinedCode, 77))
		expect(sys.ReplyToCaller(message(0, 1)), abi.ErrNoCaller)
		equal(client.finish().Words[0], 77, "its register")
	}},
}
