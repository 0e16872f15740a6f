//go:build metal

package arch

import (
	"unsafe"

	"biglock/kernel/abi"
)

// Window is where the kernel sees physical memory.
const Window = 0xffff_8000_0000_0000

// WindowBytes is the most memory that the window can show.
const WindowBytes = 512 << 30

// A Root is what a core loads to enter an address space: a value for CR3.
// Translations are not tagged, so each load drops all but the kernel's.
type Root uintptr

// MakeRoot returns the Root for a top-level table.
func (m *Machine) MakeRoot(table Phys, _ ASID) Root { return Root(table) }

type table [512]Entry

func (m *Machine) table(p Phys) *table { return (*table)(m.Pointer(p)) }

// InitSpace adds the kernel's mappings to a zeroed top-level table.
func (m *Machine) InitSpace(root unsafe.Pointer) {
	copy((*table)(root)[256:], m.table(Phys(m.emptyRoot))[256:])
}

// ExtendWindow shows the GiB that holds address, using a spare page that the
// window shows already. The image's own tables show the first four.
func (m *Machine) ExtendWindow(address, spare Phys) {
	const global = 1 << 8
	for i := range m.table(spare) {
		page := address&^(1<<30-1) + Phys(i)*abi.LargePageSize
		m.table(spare)[i] = PageEntry(page, 1, abi.Writable)&^entryUser | global
	}
	pointers := m.table(Phys(m.emptyRoot))[Index(Window, 3)].Address(3)
	m.table(pointers)[Index(uintptr(address), 2)] = TableEntry(spare) &^ entryUser
}

// SetEntry writes an entry so that every core's table walks see it.
func (m *Machine) SetEntry(cell *Word, e Entry) { cell.StoreRelease(uintptr(e)) }

// LeaveSpace loads the empty address space.
func (c *CPU) LeaveSpace() {
	c.loaded = c.Machine.emptyRoot
	writeCR3(uintptr(c.loaded))
}

// flushTLB need not look at the ASID: only the loaded space has translations.
func (c *CPU) flushTLB(_ ASID, address uintptr) {
	if address == WholeSpace {
		writeCR3(uintptr(c.loaded))
	} else {
		invalidate(address)
	}
}

// Clear zeroes memory.
func (m *Machine) Clear(p unsafe.Pointer, size uintptr) { clear(unsafe.Slice((*byte)(p), size)) }

// MaintainCache does nothing: a PC keeps its caches coherent with devices and
// with instruction fetches.
func (m *Machine) MaintainCache(abi.CacheOp, unsafe.Pointer, uintptr) {}
