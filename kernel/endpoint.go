package kernel

import (
	"biglock/kernel/abi"
	"biglock/lock"
)

// An Endpoint is a meeting point for synchronous messages. It holds no
// messages, only threads: senders or receivers, never both.
type Endpoint struct {
	guard lock.Object // protects queues
	queues
}

type queues struct {
	receivers threadQueue
	senders   threadQueue

	// While sends with a badge are being cancelled, the next sender to look at.
	cursor    *TCB
	cancelled uintptr
}

func (c *Core) lockEndpoint(e *Endpoint) {
	c.tx.Lock(&e.guard, lock.RankEndpoint)
	lock.Write(&c.tx, &e.queues)
}

func (e *Endpoint) removeSender(tx *lock.Tx, t *TCB) {
	if e.cursor == t {
		e.cursor = t.links.next
	}
	e.senders.remove(tx, t)
}

// sysSend is call, send and non-blocking send.
func (c *Core) sysSend(t *TCB, call abi.Syscall) abi.Error {
	s, err := c.lookUpFull(t, abi.Cap(t.Cap))
	switch {
	case err != abi.OK:
		return err
	case s.kind == abi.KindReply && call != abi.SysCall:
		return c.sendSavedReply(t, s.reply())
	case s.kind != abi.KindEndpoint:
		return abi.ErrKind
	case s.rights&abi.Write == 0:
		return abi.ErrRights
	}
	if err := c.checkMessage(t, s.rights); err != abi.OK {
		return err
	}
	e := s.endpoint()
	c.lockEndpoint(e)
	if call == abi.SysTrySend && e.receivers.head == nil {
		return abi.ErrWouldBlock
	}
	c.lockThreads(t, e.receivers.head, nil)
	return c.send(t, s, call == abi.SysCall)
}

// send sends t's message through the endpoint capability in s. The endpoint,
// t and the first receiver are locked.
func (c *Core) send(t *TCB, s *slot, calling bool) abi.Error {
	e := s.endpoint()
	t.rights = s.rights
	receiver := e.receivers.head
	if receiver == nil {
		t.endpoint, t.badge, t.calling = e, s.badge, calling
		e.senders.push(&c.tx, t)
		c.block(t, sending)
		return unfinished
	}
	e.receivers.pop(receiver)
	c.transfer(t, receiver, s.badge)
	status := abi.OK
	if calling {
		t.awaitReply(&receiver.caller)
		c.setCurrent(c.idle)
		status = unfinished
	}
	c.wake(receiver)
	return status
}

// sysReceive is receive, non-blocking receive, and reply-and-receive.
func (c *Core) sysReceive(t *TCB, call abi.Syscall) abi.Error {
	s, err := c.lookUpKind(t, abi.Cap(t.Cap), abi.KindEndpoint, abi.Read)
	if err != abi.OK {
		return err
	}
	c.inspect(t)
	caller, n, e := t.caller, t.bound, s.endpoint()
	if n != nil {
		c.lockNotification(n)
	}
	c.lockEndpoint(e)
	notified := n != nil && n.pending
	sender := e.senders.head
	if notified {
		sender = nil
	} else if sender == nil && call == abi.SysTryReceive {
		return abi.ErrWouldBlock
	}
	c.lockThreads(t, caller, sender)
	replying := caller != nil && call == abi.SysReplyReceive
	if replying {
		if err := c.checkMessage(t, caller.rights); err != abi.OK {
			return err
		}
	}
	if sender != nil && sender.flags&faulted == 0 && sender.Info&abi.WithCap != 0 {
		c.tx.Rare()
	}

	// A thread owes one reply at most, so a caller that it neither answers nor
	// saves is told that no answer will come.
	if replying {
		c.reply(t, &t.caller)
	} else if caller != nil {
		c.abort(caller)
	}
	switch {
	case notified:
		c.deliver(t, n.take(), abi.Notified)
	case sender != nil:
		c.accept(t, e, sender)
	default:
		t.endpoint = e
		e.receivers.push(&c.tx, t)
		c.block(t, receiving)
		return unfinished
	}
	return abi.OK
}

// accept takes the message of a sender that was waiting.
func (c *Core) accept(t *TCB, e *Endpoint, sender *TCB) {
	e.removeSender(&c.tx, sender)
	c.transfer(sender, t, sender.badge)
	if sender.calling {
		sender.awaitReply(&t.caller)
		return
	}
	c.editResult(sender)
	sender.Call = uintptr(abi.OK)
	c.wake(sender)
}

// cancelSends aborts the waiting senders that have a badge. The queue may be
// long, so the endpoint remembers how far the search has come. One search runs
// at a time, and whoever wants to start another finishes it first.
func (c *Core) cancelSends(t *TCB, s *slot, op abi.Op) abi.Error {
	if s.rights&abi.Read == 0 {
		return abi.ErrRights
	}
	c.tx.Exclusive()
	e := s.endpoint()
	if !c.finishCancel(e) {
		return c.preempt(t)
	}
	if op == abi.OpCancelSends {
		e.cursor, e.cancelled = e.senders.head, t.Words[0]
		if !c.finishCancel(e) {
			return c.continueAs(t, abi.OpFinishCancel)
		}
	}
	return abi.OK
}

func (c *Core) finishCancel(e *Endpoint) bool {
	for e.cursor != nil && c.step() {
		sender := e.cursor
		e.cursor = sender.links.next
		if sender.badge == e.cancelled {
			c.abort(sender)
		}
	}
	return e.cursor == nil
}
