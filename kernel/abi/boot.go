package abi

// The slots that the root task finds filled.
const (
	RootThread Cap = 1 + iota
	RootCNode
	RootSpace
	RootSystem
	RootASIDs
	RootInterrupts
	RootPorts // empty where there are none

	// From here to BootInfo.FirstUntyped are the root task's own frames and
	// page tables. The slots between are free, and can address CNodes.
	RootImage = NodeLimit

	RootCNodeBits = 14
)

// The root task's address space, beside its program.
const (
	RootArchive  = 0x4000_0000 // the image's cpio archive, read-only
	MaxArchive   = 0x2000_0000
	RootBootInfo = 0x7000_0000
)

// Every freestanding program starts with these mapped, and with its stack
// pointer at MainStackTop.
const (
	MainBuffer     = 0x7001_0000
	MainStackTop   = 0x7004_0000
	MainStackBytes = 64 << 10
)

// BootInfo tells the root task what there is. It fits in BootInfoBytes.
type BootInfo struct {
	Cores        uintptr // physical cores are numbered before their hyperthreads
	ArchiveBytes uintptr
	FirstUntyped Cap // the slot of Untyped[0]; the rest follow it
	UntypedCount uintptr
	FirstFree    Cap // from here on the CNode is empty

	Emulated    bool // this is QEMU without KVM, so times and cycles say nothing of hardware
	Board       Text16
	Lock        Text16
	CommandLine [MaxCommandLine + 1]byte // the loader's, ended by a NUL

	Untyped [MaxUntyped]UntypedInfo

	Clock Clock
}

// A Clock turns the processor's counter into the time of SysNow, which is
// (counter - Start) * NanosPerTick / 2^32. On x86-64 that is the time-stamp
// counter, which any thread can read.
type Clock struct {
	Start, NanosPerTick uint64
}

// Limits of BootInfo.
const (
	BootInfoBytes  = 3 * PageSize
	MaxCommandLine = 2047
	MaxUntyped     = 512
)

// Text16 is a short name, padded with NULs.
type Text16 [16]byte

// UntypedInfo describes one of the root task's untyped capabilities.
type UntypedInfo struct {
	Address uintptr // physical
	Bits    uint8
	Device  bool // not RAM: it is never cleared, and makes only frames
}
