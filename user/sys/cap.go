//go:build amd64 || arm

package sys

import (
	"unsafe"

	"biglock/kernel/abi"
)

// A Cap is the address of a slot, whatever is in it. The other types embed one.
type Cap abi.Cap

// A CNode is a table of slots.
type CNode struct{ Cap }

// Slot returns the address of one of its slots. The CNode's own capability must
// be in a slot below abi.NodeLimit.
func (n CNode) Slot(index abi.Cap) Cap { return Cap(abi.In(abi.Cap(n.Cap), index)) }

// Invoke does any operation whose arguments and results fit in registers.
func (c Cap) Invoke(op abi.Op, arguments ...uintptr) ([abi.RegisterWords]uintptr, error) {
	r := registers{info: abi.MakeInfo(uintptr(op), uintptr(len(arguments)))}
	for i, word := range arguments {
		r.words[i] = word
	}
	err := r.call(abi.SysInvoke, c)
	return r.words, err
}

func (c Cap) do(op abi.Op, arguments ...uintptr) error {
	_, err := c.Invoke(op, arguments...)
	return err
}

// exchange does an operation whose message is the first size bytes of m's words.
func (c Cap) exchange(m *Message, op abi.Op, size uintptr) error {
	m.Info = abi.MakeInfo(uintptr(op), abi.WordsFor(size))
	return Syscall(abi.SysInvoke, c, m)
}

// put does an operation whose message is the size bytes at p.
func (c Cap) put(m *Message, op abi.Op, p unsafe.Pointer, size uintptr) error {
	copy(m.bytes(), (*[abi.BufferBytes]byte)(p)[:size])
	return c.exchange(m, op, size)
}

// get does an operation that takes one word, and puts its result at p.
func (c Cap) get(m *Message, op abi.Op, word uintptr, p unsafe.Pointer, size uintptr) error {
	m.Words[0] = word
	err := c.exchange(m, op, abi.WordBytes)
	if err == nil {
		copy((*[abi.BufferBytes]byte)(p)[:size], m.bytes())
	}
	return err
}

// An Identity describes a capability.
type Identity struct {
	Kind   abi.Kind
	Rights abi.Rights

	// For memory, the physical address and the bytes. For a range or an
	// interrupt, the first number and the count. For a CNode, Size is its slots.
	First, Size uintptr
}

// Identify says what is in the slot, which may be empty.
func (c Cap) Identify() (Identity, error) {
	w, err := c.Invoke(abi.OpIdentify)
	if err != nil {
		return Identity{}, err
	}
	return Identity{abi.Kind(w[0]), abi.Rights(w[1]), w[2], w[3]}, nil
}

// Copy derives a capability with those of its rights that are in the mask.
func (c Cap) Copy(to Cap, mask abi.Rights) error { return c.do(abi.OpCopy, uintptr(to), uintptr(mask)) }

// Mint is Copy for an endpoint or a notification that has no badge, and gives it one.
func (c Cap) Mint(to Cap, mask abi.Rights, badge uintptr) error {
	return c.do(abi.OpMint, uintptr(to), uintptr(mask), badge)
}

// Narrow derives a capability to part of a range of ASIDs, interrupts or ports.
func (c Cap) Narrow(to Cap, first, count uintptr) error {
	return c.do(abi.OpNarrow, uintptr(to), first, count)
}

// Move moves the capability to an empty slot.
func (c Cap) Move(to Cap) error { return c.do(abi.OpMove, uintptr(to)) }

// Delete empties the slot. An object goes with the last capability to it.
func (c Cap) Delete() error { return c.do(abi.OpDelete) }

// Revoke deletes every capability that was derived from this one.
func (c Cap) Revoke() error { return c.do(abi.OpRevoke) }
