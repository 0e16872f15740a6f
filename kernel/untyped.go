package kernel

import (
	"unsafe"

	"biglock/kernel/abi"
	"biglock/lock"
)

// Untyped memory is handed out from the bottom up, and is all free again once
// nothing that was made from it is left. It is cleared on the way out and not
// on the way back, so nothing is assumed about what it holds at boot. The
// capability's badge is the number of bytes used. From there up to its extra,
// the memory has been cleared by a retype that was preempted.

// clearBytes is the most memory that one entry clears.
const clearBytes = 16 << 10

func (c *Core) retype(t *TCB, s *slot) abi.Error {
	kind, bits, count := abi.Kind(min(t.Words[0], 255)), t.Words[1], t.Words[3]
	sizeBits, ok := objectBits(kind, bits)
	switch {
	case !ok || count == 0 || count > abi.MaxRetype:
		return abi.ErrArgument
	case s.device && kind != abi.KindFrame && kind != abi.KindUntyped:
		return abi.ErrKind
	case sizeBits > uintptr(s.bits):
		return abi.ErrNoMemory
	}
	targets, err := c.lookUp(t, abi.Cap(t.Words[2]), count)
	if err != abi.OK {
		return err
	}
	slots := unsafe.Slice(targets, count)
	for i := range slots {
		if slots[i].kind != abi.KindEmpty {
			return abi.ErrOccupied
		}
	}
	used, clean := s.badge, s.extra
	if used > 0 && s.firstChild() == nil {
		used, clean = 0, 0
	}
	size := uintptr(1) << sizeBits
	start := (used + size - 1) &^ (size - 1)
	if (1<<s.bits-start)>>sizeBits < count {
		return abi.ErrNoMemory
	}
	end := start + count*size

	lock.Write(&c.tx, s)
	if !s.device && kind != abi.KindUntyped && clean < end {
		n := min(end-clean, clearBytes)
		c.tx.WriteBytes(unsafe.Add(s.object, clean), n)
		c.kernel.machine.Clear(unsafe.Add(s.object, clean), n)
		if clean += n; clean < end {
			s.badge, s.extra = used, clean
			return c.preempt(t)
		}
	}
	s.badge, s.extra = end, max(clean, end)
	for i := range slots {
		p := c.create(kind, unsafe.Add(s.object, start+uintptr(i)*size), sizeBits)
		p.device = s.device
		c.insert(&slots[i], p, s)
	}
	return abi.OK
}

// objectBits returns the size of an object as a power of two. The bits given
// are that size for untyped memory and frames, and the number of slots for a
// CNode. Other kinds have one size, and take 0.
func objectBits(kind abi.Kind, bits uintptr) (uintptr, bool) {
	switch kind {
	case abi.KindUntyped:
		return bits, bits >= abi.MinUntypedBits
	case abi.KindCNode:
		return bits + abi.SlotBits, bits >= 1 && bits <= abi.IndexBits
	case abi.KindFrame:
		return bits, bits == abi.PageBits || bits == abi.LargePageBits
	case abi.KindThread:
		return abi.ThreadBits, bits == 0
	case abi.KindEndpoint:
		return abi.EndpointBits, bits == 0
	case abi.KindNotification:
		return abi.NotificationBits, bits == 0
	case abi.KindReply:
		return abi.ReplyBits, bits == 0
	case abi.KindSpace:
		return abi.SpaceBits, bits == 0
	case abi.KindTable:
		return abi.TableBits, bits == 0
	}
	return 0, false
}

// create makes an object in cleared memory, and returns the capability to it.
// A new thread is stopped, has priority 0, and belongs to this core.
func (c *Core) create(kind abi.Kind, memory unsafe.Pointer, sizeBits uintptr) capability {
	p := capability{kind: kind, rights: abi.AllRights, object: memory}
	switch kind {
	case abi.KindUntyped:
		p.bits = uint8(sizeBits)
	case abi.KindCNode:
		p.extra = 1 << (sizeBits - abi.SlotBits)
	case abi.KindFrame:
		if sizeBits == abi.LargePageBits {
			p.bits = 1
		}
	case abi.KindThread:
		t := p.thread()
		lock.Write(&c.tx, &t.Context)
		c.edit(t)
		t.Init(c.kernel.machine)
		t.core = c
	}
	return p
}
