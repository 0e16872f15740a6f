//go:build !arm

package arch

import "biglock/kernel/abi"

const (
	// MaxCores is the most cores that a machine may have.
	MaxCores = 64

	// Levels is the height of a page table. Level 0 maps pages, level 1 maps
	// large pages, and the last level is the root.
	Levels = 4
)

// An Entry is one entry of a page table, in the format of x86-64's four-level
// paging (Intel SDM volume 3, "4-Level Paging and 5-Level Paging"). Zero is empty.
type Entry uintptr

const (
	entryPresent      Entry = 1 << 0
	entryWritable     Entry = 1 << 1
	entryUser         Entry = 1 << 2
	entryWriteThrough Entry = 1 << 3
	entryCacheDisable Entry = 1 << 4
	entryAccessed     Entry = 1 << 5
	entryDirty        Entry = 1 << 6
	entryLarge        Entry = 1 << 7
	entryNoExecute    Entry = 1 << 63
	entryAddress      Entry = 1<<52 - abi.PageSize
)

// Index returns which entry of a table at that level covers address.
func Index(address uintptr, level int) uintptr {
	return address >> (abi.PageBits + 9*uint(level)) % 512
}

// TableEntry points at a lower table, and leaves the rights to its entries.
func TableEntry(table Phys) Entry {
	return Entry(table) | entryPresent | entryWritable | entryUser | entryAccessed
}

// PageEntry maps a frame for user mode. It is marked as accessed and dirty,
// so that the processor never writes to a page table.
func PageEntry(frame Phys, level int, access abi.Access) Entry {
	e := Entry(frame) | entryPresent | entryUser | entryAccessed | entryDirty
	if level > 0 {
		e |= entryLarge
	}
	if access&abi.Writable != 0 {
		e |= entryWritable
	}
	if access&abi.Executable == 0 {
		e |= entryNoExecute
	}
	if access&(abi.Uncached|abi.Device) != 0 {
		e |= entryWriteThrough | entryCacheDisable
	}
	return e
}

// IsTable says whether an entry of that level points at a lower table.
func (e Entry) IsTable(level int) bool {
	return level > 0 && e&(entryPresent|entryLarge) == entryPresent
}

// Address returns the table or frame that an entry of that level points at.
func (e Entry) Address(int) Phys { return Phys(e & entryAddress) }
