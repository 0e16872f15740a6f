package kernel

import (
	"biglock/arch"
	"biglock/kernel/abi"
	"biglock/lock"
)

// fastEntry sees every system call first. It handles a call or a
// reply-and-receive whose message fits in registers and whose partner is ready
// to run on this core at once. It does just what the slow path would, with the
// same helpers, less the decisions that its checks have settled. For anything
// else it changes nothing and returns nil.
//
// On x86-64 nothing here may use a vector register: the stub has not made them
// available. The image builder's checker enforces that.
//
//go:nosplit
func fastEntry(cpu *arch.CPU) *arch.Context {
	c := coreOf(cpu)
	arch.Count(&c.entries)
	c.tx.Enter()

	// If the core was stalled on its way in, t is the idle thread, which has no CNode.
	t := c.current()
	root := &t.slots[cnodeSlot]
	if t.Info&abi.HeaderMask > abi.RegisterWords || t.Cap >= root.slotCount() {
		return c.giveUp()
	}
	s := root.slotAt(t.Cap)
	lock.Read(&c.tx, &s.capability)
	if s.kind != abi.KindEndpoint {
		return c.giveUp()
	}
	e := s.endpoint()

	var next *TCB
	var badge uintptr
	switch {
	case t.Call == uintptr(abi.SysCall) && s.rights&abi.Write != 0:
		c.lockEndpoint(e)
		next = e.receivers.head
		if next == nil {
			return c.giveUp()
		}
		c.lockPair(t, next)
		if !c.canRunNow(next) {
			return c.giveUp()
		}
		e.receivers.pop()
		t.rights = s.rights
		t.awaitReply(&next.caller)
		badge = s.badge

	case t.Call == uintptr(abi.SysReplyReceive) && s.rights&abi.Read != 0:
		c.inspect(t)
		if n := t.bound; n != nil {
			if c.lockNotification(n); n.pending {
				return c.giveUp()
			}
		}
		c.lockEndpoint(e)
		next = t.caller
		if next == nil || e.senders.head != nil {
			return c.giveUp()
		}
		c.lockPair(t, next)
		if next.flags != 0 || !c.canRunNow(next) {
			return c.giveUp()
		}
		t.caller = nil
		t.state, t.endpoint = receiving, e
		e.receivers.push(&c.tx, t)

	default:
		return c.giveUp()
	}

	c.editResult(next)
	next.copyRegisterWords(t, t.Info.Length())
	next.setResult(badge, t.Info)
	next.state = runnable
	c.setCurrent(next)
	c.tx.Leave()
	return &next.Context
}

func (c *Core) giveUp() *arch.Context {
	c.tx.Defer()
	return nil
}

// canRunNow says whether schedule would choose t, once the current thread has
// blocked. A core that is adding to the queue at this moment sends an IPI after.
func (c *Core) canRunNow(t *TCB) bool {
	lock.Read(&c.tx, &c.ready.top)
	return t.core == c && uintptr(t.priority) >= c.ready.top.Load()
}
