package kernel

import (
	"unsafe"

	"biglock/arch"
	"biglock/kernel/abi"
	"biglock/lock"
)

// A capability is the right to use an object. What its last fields mean
// depends on its kind:
//
//	                        bits       badge             extra
//	untyped                 its size   bytes used        where its zeroes end
//	CNode                                                number of slots
//	endpoint, notification             badge
//	space                                                ASID, or 0
//	table, frame            level      virtual address   mapping, or 0
//	frame, as an IPC buffer level      offset
//	ranges                             first             count
//	tomb                                                 slots left; object is the next tomb
type capability struct {
	object unsafe.Pointer
	badge  uintptr
	extra  uintptr
	kind   abi.Kind
	rights abi.Rights
	bits   uint8
	device bool // untyped, frame: not RAM, so object must never be followed
}

// A slot holds a capability, and its place in the derivation tree. Slots are
// aligned to their size.
type slot struct {
	capability
	open, close link
}

const slotSize = 1 << abi.SlotBits

// Each object fits the size that the ABI gives it.
var (
	_ [slotSize]byte   = [unsafe.Sizeof(slot{})]byte{}
	_ [threadSize]byte = [unsafe.Sizeof(TCB{})]byte{}
	_ [1<<abi.EndpointBits - unsafe.Sizeof(Endpoint{})]byte
	_ [1<<abi.NotificationBits - unsafe.Sizeof(Notification{})]byte
	_ [1<<abi.ReplyBits - unsafe.Sizeof(Reply{})]byte
)

func (p *capability) thread() *TCB                { return (*TCB)(p.object) }
func (p *capability) endpoint() *Endpoint         { return (*Endpoint)(p.object) }
func (p *capability) notification() *Notification { return (*Notification)(p.object) }
func (p *capability) reply() *Reply               { return (*Reply)(p.object) }
func (p *capability) interrupt() *Interrupt       { return (*Interrupt)(p.object) }
func (p *capability) asid() arch.ASID             { return arch.ASID(p.extra % abi.ASIDs) }

// slotCount returns the size of a CNode, or 0 for an empty slot.
func (p *capability) slotCount() uintptr { return p.extra }

func (p *capability) slotAt(index uintptr) *slot {
	return (*slot)(unsafe.Add(p.object, index*slotSize))
}

// covers says whether a range includes count numbers from first.
func (p *capability) covers(first, count uintptr) bool {
	return first >= p.badge && count <= p.extra && first-p.badge <= p.extra-count
}

// copyable says whether there may be two of p. Untyped memory and page tables
// keep their state in the capability, and so does a space until it has its ASID.
func (p *capability) copyable() bool {
	return p.kind != abi.KindUntyped && p.kind != abi.KindTable && (p.kind != abi.KindSpace || p.asid() != 0)
}

// copy returns p, less the mapping that a frame's capability stands for.
func (p *capability) copy() capability {
	result := *p
	if p.kind == abi.KindFrame {
		result.badge, result.extra = 0, 0
	}
	return result
}

// lookUp finds the first of count slots in a row, as t addresses them.
func (c *Core) lookUp(t *TCB, address abi.Cap, count uintptr) (*slot, abi.Error) {
	node := &t.slots[cnodeSlot]
	outer, index := uintptr(address>>abi.IndexBits), uintptr(address)%(1<<abi.IndexBits)
	if outer != 0 {
		if outer >= min(node.slotCount(), uintptr(abi.NodeLimit)) {
			return nil, abi.ErrNoSlot
		}
		node = node.slotAt(outer)
		if lock.Read(&c.tx, &node.capability); node.kind != abi.KindCNode {
			return nil, abi.ErrNoSlot
		}
	}
	if index == tombSlot || index+count > node.slotCount() {
		return nil, abi.ErrNoSlot
	}
	s := node.slotAt(index)
	c.tx.ReadBytes(unsafe.Pointer(s), count*slotSize)
	return s, abi.OK
}

func (c *Core) lookUpFull(t *TCB, address abi.Cap) (*slot, abi.Error) {
	s, err := c.lookUp(t, address, 1)
	if err == abi.OK && s.kind == abi.KindEmpty {
		return nil, abi.ErrEmpty
	}
	return s, err
}

func (c *Core) lookUpEmpty(t *TCB, address abi.Cap) (*slot, abi.Error) {
	s, err := c.lookUp(t, address, 1)
	if err == abi.OK && s.kind != abi.KindEmpty {
		return nil, abi.ErrOccupied
	}
	return s, err
}

// lookUpKind finds a capability of that kind, with at least those rights.
func (c *Core) lookUpKind(t *TCB, address abi.Cap, kind abi.Kind, rights abi.Rights) (*slot, abi.Error) {
	s, err := c.lookUpFull(t, address)
	switch {
	case err != abi.OK:
		return nil, err
	case s.kind != kind:
		return nil, abi.ErrKind
	case s.rights&rights != rights:
		return nil, abi.ErrRights
	}
	return s, abi.OK
}

// lookUpOptional is lookUpKind, but the null address gives no slot and no error.
func (c *Core) lookUpOptional(t *TCB, address abi.Cap, kind abi.Kind, rights abi.Rights) (*slot, abi.Error) {
	if address == abi.Null {
		return nil, abi.OK
	}
	return c.lookUpKind(t, address, kind, rights)
}
