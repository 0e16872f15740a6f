//go:build !metal

package arch

import (
	"slices"
	"unsafe"

	"biglock/kernel/abi"
)

// The model's TLBs are the worst that hardware may be: they are tagged with
// the ASID, keep their entries across switches, and never evict. QEMU's drop
// everything at each switch, which hides a missing shootdown.

// A Root is what a core loads to enter an address space.
type Root struct {
	table Phys
	asid  ASID
}

// A Translation is an entry in a TLB.
type Translation struct {
	ASID    ASID
	Address uintptr // of the start of the page
	Level   int
	Entry   Entry
}

func pageOffset(address uintptr, level int) uintptr { return address % (abi.PageSize << (9 * level)) }

func (t Translation) covers(address uintptr) bool {
	return t.Address == address-pageOffset(address, t.Level)
}

// TLB returns the translations that the core holds.
func (c *CPU) TLB() []Translation { return c.tlb }

// Writable says whether an entry allows writes.
func (e Entry) Writable() bool { return e&entryWritable != 0 }

// MakeRoot returns the Root for a top-level table.
func (m *Machine) MakeRoot(table Phys, asid ASID) Root { return Root{table, asid} }

// EmptyRoot returns an address space with no user pages.
func (m *Machine) EmptyRoot() Root { return Root{} }

// InitSpace adds the kernel's mappings to a zeroed top-level table. The model
// has none.
func (m *Machine) InitSpace(unsafe.Pointer) {}

// SetEntry writes an entry so that every core's table walks see it.
func (m *Machine) SetEntry(cell *Word, e Entry) { cell.StoreRelease(uintptr(e)) }

// LeaveSpace loads the empty address space.
func (c *CPU) LeaveSpace() { c.loaded = Root{} }

// Loaded returns the address space that the core is in.
func (c *CPU) Loaded() Root { return c.loaded }

func (c *CPU) flushTLB(asid ASID, address uintptr) {
	c.tlb = slices.DeleteFunc(slices.Clone(c.tlb), func(t Translation) bool {
		return t.ASID == asid && (address == WholeSpace || t.covers(address))
	})
}

// Translate does what the MMU does for a user access that needs so much
// access: it looks in the TLB, then walks the tables and fills the TLB.
func (c *CPU) Translate(address uintptr, need abi.Access) (Phys, bool) {
	e, level := c.lookUp(address)
	if e == 0 ||
		need&abi.Writable != 0 && e&entryWritable == 0 ||
		need&abi.Executable != 0 && e&entryNoExecute != 0 {
		return 0, false
	}
	return e.Address(level) + Phys(pageOffset(address, level)), true
}

func (c *CPU) lookUp(address uintptr) (Entry, int) {
	asid, table := c.loaded.asid, c.loaded.table
	if asid == 0 || address >= abi.UserTop {
		return 0, 0
	}
	for _, t := range c.tlb {
		if t.ASID == asid && t.covers(address) {
			return t.Entry, t.Level
		}
	}
	for level := Levels - 1; ; level-- {
		cell := (*Word)(c.Machine.Pointer(table + Phys(Index(address, level)*abi.WordBytes)))
		e := Entry(cell.LoadAcquire())
		if e.IsTable(level) {
			table = e.Address(level)
			continue
		}
		if e != 0 {
			c.tlb = append(slices.Clip(c.tlb), Translation{asid, address - pageOffset(address, level), level, e})
		}
		return e, level
	}
}
