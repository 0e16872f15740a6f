package kernel

import (
	"unsafe"

	"biglock/lock"
)

// The derivation tree records which capability came from which. It is kept as
// one circular list, in which each slot appears twice, like a pair of brackets
// around its descendants:
//
//	(untyped (endpoint (copy) (copy (copy))) (frame))
//
// Adding a child and deleting any node both take constant time, and the
// children of a deleted node pass to its parent with no work at all. The
// capabilities to one object always lie side by side.
type link struct {
	prev, next *link
}

// slot returns the slot that l is a part of.
func (l *link) slot() *slot {
	return (*slot)(unsafe.Add(unsafe.Pointer(l), -int(uintptr(unsafe.Pointer(l))%slotSize)))
}

// join makes b follow a.
func (c *Core) join(a, b *link) {
	lock.Write(&c.tx, &a.next)
	lock.Write(&c.tx, &b.prev)
	a.next, b.prev = b, a
}

// insert fills an empty slot with a capability derived from parent's.
func (c *Core) insert(s *slot, p capability, parent *slot) {
	lock.Write(&c.tx, s)
	s.capability = p
	c.join(&s.close, parent.open.next)
	c.join(&s.open, &s.close)
	c.join(&parent.open, &s.open)
}

// move puts a capability in an empty slot, with the same place in the tree.
func (c *Core) move(to, from *slot) {
	lock.Write(&c.tx, to)
	lock.Write(&c.tx, from)
	to.capability = from.capability
	c.join(from.open.prev, &to.open)
	c.join(&to.open, from.open.next)
	c.join(from.close.prev, &to.close)
	c.join(&to.close, from.close.next)
	*from = slot{}
}

// unlink empties a slot.
func (c *Core) unlink(s *slot) {
	c.join(s.open.prev, s.open.next)
	c.join(s.close.prev, s.close.next)
	*s = slot{}
}

// firstChild returns a capability derived from s, or nil.
func (s *slot) firstChild() *slot {
	if s.open.next == &s.close {
		return nil
	}
	return s.open.next.slot()
}

// isLast says whether s is the only capability to its object.
func (s *slot) isLast() bool {
	return s.firstChild() == nil && !s.sameObject(s.open.prev.slot()) && !s.sameObject(s.close.next.slot())
}

func (s *slot) sameObject(other *slot) bool { return s.object == other.object && s.kind == other.kind }
