package kernel

import (
	"biglock/arch"
	"biglock/kernel/abi"
	"biglock/lock"
)

// fastEntry sees every system call first. It handles a call or a
// reply-and-receive whose message fits in registers and whose partner is ready
// to run on this core at once. It does just what the slow path would, less the
// decisions that its checks have settled, and a property test holds the two to
// the same result. For anything else it changes nothing and returns nil.
//
// A call that shares its line with a test is there on purpose: the compiler
// spends a no-op on an inlined call whose line has no instruction of its own.
//
// On x86-64 nothing here may use a vector register: the stub has not made them
// available. The image builder's checker enforces that.
//
//go:nosplit
func fastEntry(cpu *arch.CPU) *arch.Context {
	c := coreOf(cpu)
	c.entries.Advance()
	c.tx.Enter()

	// If the core was stalled on its way in, t is the idle thread, which has no CNode.
	t := c.current()
	if t.Info&abi.HeaderMask > abi.RegisterWords || t.Cap >= t.slots[cnodeSlot].slotCount() {
		return c.giveUp()
	}
	s := t.slots[cnodeSlot].slotAt(t.Cap)
	if lock.Read(&c.tx, &s.capability); s.kind != abi.KindEndpoint {
		return c.giveUp()
	}

	var next *TCB
	if e := (*Endpoint)(s.object); t.Call == uintptr(abi.SysCall) {
		if c.lockEndpoint(e); e.receivers.head == nil || s.rights&abi.Write == 0 {
			return c.giveUp()
		}
		next = e.receivers.head
		if c.lockPair(t, next); next.core != c || c.outranked(next) {
			return c.giveUp()
		}
		t.rights = s.rights
		c.editResult(next)
		next.Cap = s.badge
		e.receivers.pop(next)
		t.awaitReply(&next.caller)
	} else {
		if t.Call != uintptr(abi.SysReplyReceive) || s.rights&abi.Read == 0 {
			return c.giveUp()
		}
		if c.inspect(t); t.bound != nil {
			if c.lockNotification(t.bound); t.bound.pending {
				return c.giveUp()
			}
		}
		if c.lockEndpoint(e); e.senders.head != nil || t.caller == nil {
			return c.giveUp()
		}
		next = t.caller
		if c.lockPair(t, next); next.flags != 0 || next.core != c || c.outranked(next) {
			return c.giveUp()
		}
		c.editResult(next)
		next.Cap = 0
		t.state, t.endpoint, t.caller = receiving, e, nil
		e.receivers.push(&c.tx, t)
	}

	info := t.Info
	next.Call, next.Info, next.state = uintptr(abi.OK), info, runnable
	if info&abi.LengthMask != 0 {
		next.copyRegisterWords(t, info.Length())
	}
	c.setCurrent(next)
	c.tx.Leave()
	return c.CPU.Context
}

func (c *Core) giveUp() *arch.Context {
	c.tx.Defer()
	return nil
}

// outranked says whether schedule would choose a queued thread over t. A core
// that is adding to the queue at this moment sends an IPI after.
func (c *Core) outranked(t *TCB) bool {
	lock.Read(&c.tx, &c.ready.top)
	return uintptr(t.priority) < c.ready.top.Load()
}
