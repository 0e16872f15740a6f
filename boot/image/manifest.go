// Package image is the format of a boot image. In physical memory, in order:
//
//	boot pages  the manifest, which says where the rest is, and the kernel's page tables
//	kernel      text, read-only data, and data, each from a new large page
//	archive     the user programs, as cpio, from a new large page
//
// The image spans the kernel's zeroed data too, so the kernel need not clear
// it. Its page tables are made here, so that the entry code only has to load
// them. The manifest also lists the root task's segments, so that the kernel
// parses neither cpio nor ELF.
package image

// A Manifest describes an image. Its addresses are physical.
type Manifest struct {
	Text, ReadOnly, Data  uint32
	Archive, ArchiveBytes uint32

	RootEntry    uint32 // virtual
	RootSegments [4]Segment
}

// A Segment is a part of the root task's program. Unused ones are zero.
type Segment struct {
	Offset      uint32 // in the archive
	FileBytes   uint32
	Address     uint32 // virtual
	MemoryBytes uint32
	Access      uint32 // an abi.Access
}

// Fixed addresses on a Sabre Lite.
const (
	SabreLiteRAM        = 0x1000_0000
	SabreLiteRAMEnd     = 0x7ff0_0000 // as far as the kernel's window reaches
	SabreLiteTable      = 0x100f_8000 // the kernel's page table, which also maps its text where it was loaded
	SabreLiteEmptySpace = SabreLiteTable + 0x4000
	SabreLiteManifest   = SabreLiteEmptySpace + 0x2000
	SabreLiteOffset     = 0x8000_0000 // the kernel's virtual address less its physical one
)

// Fixed addresses on a PC. The kernel's 32-bit entry code cannot refer to
// symbols, so the data that it needs is here.
const (
	PCMultiboot  = 0x10_0000
	PCManifest   = PCMultiboot + 0x40
	PCGDT        = PCMultiboot + 0x100
	PCGDTPointer = PCMultiboot + 0x140
	PCRefusal    = PCMultiboot + 0x200 // what to print on a processor that cannot run the kernel
	PCStackTop   = PCMultiboot + 0x1000
	PCEmptySpace = PCStackTop          // the top-level page table that maps only the kernel
	PCBootSpace  = PCStackTop + 0x1000 // one that also maps the image where it was loaded

	PCOffset = 0xffff_ffff_8000_0000 // the kernel's virtual address less its physical one
	PCWindow = 0xffff_8000_0000_0000 // where the kernel sees physical memory
)

// The selectors of the GDT at PCGDT.
const (
	PCCode32 = 0x08
	PCData   = 0x10
	PCCode64 = 0x18
)
