//go:build !metal && (!none || explore)

package lock

import (
	"unsafe"

	"biglock/arch"
	"biglock/kernel/abi"
)

// A rig is a model machine whose cores share one policy, as the kernel's do.
type rig struct {
	shared  Shared
	machine *arch.Machine
	cores   []*core
}

type core struct {
	cpu arch.CPU
	tx  Tx
}

const rigPages = 4

func newRig(cores int) *rig {
	r := &rig{machine: arch.NewMachine(cores, rigPages*abi.PageSize)}
	for range cores {
		r.cores = append(r.cores, new(core))
	}
	return r.reset()
}

// reset makes the rig as good as new, which is far quicker than making another.
func (r *rig) reset() *rig {
	clear(r.machine.Memory())
	r.shared = Shared{}
	r.shared.Init()
	for id, c := range r.cores {
		*c = core{}
		c.cpu.Init(r.machine, arch.CoreID(id))
		c.tx.Init(&r.shared, &c.cpu)
	}
	return r
}

// slow runs body as a kernel entry that begins on the slow path.
func (c *core) slow(body func(t *Tx)) {
	c.cpu.Attempt(func() {
		c.tx.Resume()
		body(&c.tx)
		c.tx.Leave()
	})
}

// fast runs body as a kernel entry that begins on the fast path.
func (c *core) fast(body func(t *Tx)) {
	begin := c.tx.Enter
	c.cpu.Attempt(func() {
		now := begin
		begin = c.tx.Resume
		now()
		body(&c.tx)
		c.tx.Leave()
	})
}

// deferred runs peek on the fast path, which then gives up, and body on the slow.
func (c *core) deferred(peek, body func(t *Tx)) {
	first := true
	c.cpu.Attempt(func() {
		if first {
			first = false
			c.tx.Enter()
			peek(&c.tx)
			c.tx.Defer()
		}
		c.tx.Resume()
		body(&c.tx)
		c.tx.Leave()
	})
}

// An account stands for a kernel object. It fills one cache line.
type account struct {
	guard   Object
	balance int
	_       [arch.CacheLine - unsafe.Sizeof(Object{}) - unsafe.Sizeof(0)]byte
}

// accounts returns n of them, on consecutive lines at the start of the rig's memory.
func (r *rig) accounts(n int) []account {
	return unsafe.Slice((*account)(r.machine.Pointer(0)), n)
}
