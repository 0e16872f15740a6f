package kernel

import (
	"unsafe"

	"biglock/kernel/abi"
)

// Deleting the last capability to an object destroys the object. A container
// (a CNode, a thread or an interrupt) holds capabilities, which may be the last
// to other containers, to any depth and in cycles. So a container is not
// emptied at once. Its last capability moves into its own slot 0 and becomes a
// tomb, and the tombs form a stack that is worked off a slot at a time. A tomb
// keeps its place in the derivation tree, so the memory cannot be retyped yet.
//
// Everything here runs under Exclusive.

const kindTomb abi.Kind = 255

func (c *Core) delete(t *TCB, s *slot) abi.Error {
	c.tx.Exclusive()
	before := c.kernel.dying
	if !c.clear(s) {
		return c.preempt(t)
	}
	return c.finishDelete(t, before)
}

// finishDelete empties the containers that an operation has destroyed, if the
// stack of tombs is not as it was before. The slot that the operation named may
// be in use again by now, or gone, so what is preempted does not start over.
func (c *Core) finishDelete(t *TCB, before *slot) abi.Error {
	if c.kernel.dying == before {
		return abi.OK
	}
	for c.kernel.dying != nil {
		if !c.step() {
			return c.continueAs(t, abi.OpFinishDelete)
		}
		c.reap()
	}
	return abi.OK
}

// revoke deletes all that was derived from s. It stops early only if that
// destroys the CNode that holds s, and s with it.
func (c *Core) revoke(t *TCB, s *slot) abi.Error {
	c.tx.Exclusive()
	before := c.kernel.dying
	for s.kind != abi.KindEmpty && s.firstChild() != nil {
		if !c.step() {
			return c.preempt(t)
		}
		if child := s.firstChild(); child.kind == kindTomb {
			c.reap()
		} else {
			c.remove(child)
		}
	}
	return c.finishDelete(t, before)
}

// clear empties a slot, and says whether there was time to.
func (c *Core) clear(s *slot) bool {
	for s.kind != abi.KindEmpty && c.step() {
		c.remove(s)
	}
	return s.kind == abi.KindEmpty
}

// remove takes one step towards emptying a slot. That is the only step, unless
// threads are queued on an object that is about to go.
func (c *Core) remove(s *slot) {
	switch s.kind {
	case abi.KindFrame, abi.KindTable:
		c.unmap(s)
	case abi.KindSpace:
		c.dropSpace(s)
	}
	if !s.isLast() {
		c.unlink(s)
		return
	}
	if t := s.blockedThread(); t != nil {
		c.abort(t)
		return
	}
	switch s.kind {
	case abi.KindCNode:
		c.bury(s, s.slotAt(tombSlot), s.slotCount())
	case abi.KindThread:
		c.destroyThread(s.thread())
		c.bury(s, &s.thread().slots[tombSlot], threadSlots)
	case abi.KindInterrupt:
		c.releaseInterrupt(s.interrupt())
		c.bury(s, &s.interrupt().slots[tombSlot], interruptSlots)
	case abi.KindNotification:
		if t := s.notification().bound; t != nil {
			c.unbind(t)
		}
		c.unlink(s)
	case abi.KindSpace:
		c.destroySpace(s.asid())
		c.unlink(s)
	default:
		c.unlink(s)
	}
}

// blockedThread returns a thread that is blocked on p's object, or nil.
func (p *capability) blockedThread() *TCB {
	switch p.kind {
	case abi.KindEndpoint:
		if t := p.endpoint().senders.head; t != nil {
			return t
		}
		return p.endpoint().receivers.head
	case abi.KindNotification:
		return p.notification().waiters.head
	case abi.KindReply:
		return p.reply().caller
	}
	return nil
}

// bury turns the last capability to a container of count slots into its tomb.
func (c *Core) bury(s, tomb *slot, count uintptr) {
	c.move(tomb, s)
	tomb.capability = capability{kind: kindTomb, object: unsafe.Pointer(c.kernel.dying), extra: count}
	c.kernel.dying = tomb
}

// emptySlotsPerStep is how many empty slots reap passes over in one step.
const emptySlotsPerStep = 16

// reap takes one step in emptying the newest tomb's container, from the top down.
func (c *Core) reap() {
	tomb := c.kernel.dying
	for range emptySlotsPerStep {
		if tomb.extra == 1 {
			c.kernel.dying = (*slot)(tomb.object)
			c.unlink(tomb)
			return
		}
		s := (*slot)(unsafe.Add(unsafe.Pointer(tomb), (tomb.extra-1)*slotSize))
		if s.kind != abi.KindEmpty {
			c.remove(s)
			return
		}
		tomb.extra--
	}
}
