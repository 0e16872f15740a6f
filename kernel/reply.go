package kernel

import (
	"biglock/kernel/abi"
	"biglock/lock"
)

// A Reply holds a caller, so that a server can receive other messages and
// answer this one later, from any thread. It is an object and not a new
// capability, so saving and answering change no CNode, and are as cheap as IPC
// under every lock.
type Reply struct {
	guard  lock.Object // protects caller
	caller *TCB
}

func (c *Core) lockReply(r *Reply) {
	c.tx.Lock(&r.guard, lock.RankEndpoint)
	lock.Write(&c.tx, &r.caller)
}

// awaitReply makes t the caller in a server's TCB or in a Reply.
func (t *TCB) awaitReply(holder **TCB) {
	t.state, t.heldBy = awaitingReply, holder
	*holder = t
}

func (c *Core) sysReply(t *TCB) abi.Error {
	c.inspect(t)
	return c.answer(t, &t.caller)
}

func (c *Core) sendSavedReply(t *TCB, r *Reply) abi.Error {
	c.lockReply(r)
	return c.answer(t, &r.caller)
}

func (c *Core) answer(t *TCB, holder **TCB) abi.Error {
	caller := *holder
	if caller == nil {
		return abi.ErrNoCaller
	}
	c.lockPair(t, caller)
	if err := c.checkMessage(t, caller.rights); err != abi.OK {
		return err
	}
	c.reply(t, holder)
	return abi.OK
}

// reply sends t's message to the caller in holder.
func (c *Core) reply(t *TCB, holder **TCB) {
	caller := *holder
	*holder = nil
	if caller.flags&faulted != 0 {
		c.answerFault(t, caller)
	} else {
		c.transfer(t, caller, 0)
	}
	c.wake(caller)
}

func (c *Core) sysSaveReply(t *TCB) abi.Error {
	s, err := c.lookUpKind(t, abi.Cap(t.Cap), abi.KindReply, 0)
	if err != abi.OK {
		return err
	}
	r := s.reply()
	c.lockReply(r)
	c.inspect(t)
	caller := t.caller
	switch {
	case caller == nil:
		return abi.ErrNoCaller
	case r.caller != nil:
		return abi.ErrBusy
	}
	c.lockPair(t, caller)
	t.caller = nil
	caller.awaitReply(&r.caller)
	return abi.OK
}
