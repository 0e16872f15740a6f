//go:build metal

package arch

import (
	"unsafe"

	"biglock/kernel/abi"
)

// The cores' L1 data caches are coherent with each other. Instruction caches
// and devices see neither them nor the PL310 L2 unless those are cleaned.

const lineBytes = 32 // in both levels

// Registers of the L2 (L2C-310 manual, "Register summary"). An operation by
// physical address is atomic, so it needs no lock and no polling.
const (
	l2Base            = 0x00a0_2000
	L2Control         = l2Base + 0x100
	l2Auxiliary       = l2Base + 0x104
	l2TagLatency      = l2Base + 0x108
	l2DataLatency     = l2Base + 0x10c
	L2Sync            = l2Base + 0x730
	l2Invalidate      = l2Base + 0x770
	l2InvalidateWays  = l2Base + 0x77c
	l2Clean           = l2Base + 0x7b0
	l2CleanInvalidate = l2Base + 0x7f0
	L2FlushWays       = l2Base + 0x7fc
	l2Lockdown        = l2Base + 0x900 // sixteen registers
	l2Prefetch        = l2Base + 0xf60
)

// initOuterCache turns on the L2, which the entry code has left off. The
// latencies are those that U-Boot and Linux use on an i.MX6 Quad.
func initOuterCache() {
	const (
		sharedOverride = 1 << 22 // or it would cache uncached, shareable memory
		latencies      = 0x132
		prefetch       = 3 << 28 // with double linefill off: erratum 752271
		allWays        = 0xffff
	)
	Write32(l2Auxiliary, Read32(l2Auxiliary)|sharedOverride)
	Write32(l2TagLatency, latencies)
	Write32(l2DataLatency, latencies)
	Write32(l2Prefetch, prefetch)
	for i := range Phys(16) {
		Write32(l2Lockdown+4*i, 0)
	}
	for Write32(l2InvalidateWays, allWays); Read32(l2InvalidateWays)&allWays != 0; {
		Pause()
	}
	Write32(L2Sync, 0)
	Write32(L2Control, 1)
	dataSyncBarrier()
}

// Erratum 775420 concerns an operation on a line that is not mapped. These are
// given only the kernel's own view of RAM, and user mode cannot use them.
func cleanLines(start, end uintptr)
func invalidateLines(start, end uintptr)
func flushLines(start, end uintptr)
func invalidateCode()

// Clear zeroes memory, all the way to RAM. Otherwise its new owner could read
// the old contents through an uncached mapping or a device.
func (m *Machine) Clear(p unsafe.Pointer, size uintptr) {
	clear(unsafe.Slice((*byte)(p), size))
	m.MaintainCache(abi.Clean, p, size)
}

// MaintainCache does op to every line that has a byte in the range.
func (m *Machine) MaintainCache(op abi.CacheOp, p unsafe.Pointer, size uintptr) {
	start, end := uintptr(p)&^(lineBytes-1), uintptr(p)+size
	if op == abi.Invalidate && (uintptr(p)|size)%lineBytes != 0 {
		// Keep the bytes that share a line with the range.
		flush(start, start+1)
		flush((end-1)&^(lineBytes-1), end)
	}
	switch op {
	case abi.Clean:
		cleanLines(start, end)
		outer(l2Clean, start, end)
	case abi.Invalidate:
		// Outer first, or the L1 could refill from stale lines in it.
		outer(l2Invalidate, start, end)
		invalidateLines(start, end)
	case abi.CleanInvalidate:
		flush(start, end)
	case abi.SyncCode:
		cleanLines(start, end)
		invalidateCode()
	}
}

func flush(start, end uintptr) {
	cleanLines(start, end)
	outer(l2CleanInvalidate, start, end)
	flushLines(start, end)
}

func outer(operation Phys, start, end uintptr) {
	for line := start; line < end; line += lineBytes {
		Write32(operation, uint32(line-Window))
	}
	Write32(L2Sync, 0)
	dataSyncBarrier()
}
