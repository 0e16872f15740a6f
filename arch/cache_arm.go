//go:build metal

package arch

import (
	"unsafe"

	"biglock/kernel/abi"
)

// The cores' L1 data caches are coherent with each other. Instruction caches
// and devices see neither them nor the PL310 L2 unless those are cleaned.

const lineBytes = 32 // in both levels

// Registers of the L2 (L2C-310 manual, section 3.2). An operation by physical
// address is atomic, so it needs no lock and no polling.
const (
	l2Base            = 0x00a0_2000
	l2Control         = l2Base + 0x100
	l2Sync            = l2Base + 0x730
	l2Invalidate      = l2Base + 0x770
	l2Clean           = l2Base + 0x7b0
	l2CleanInvalidate = l2Base + 0x7f0
)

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
		m.flush(start, start+1)
		m.flush((end-1)&^(lineBytes-1), end)
	}
	switch op {
	case abi.Clean:
		cleanLines(start, end)
		m.outer(l2Clean, start, end)
	case abi.Invalidate:
		// Outer first, or the L1 could refill from stale lines in it.
		m.outer(l2Invalidate, start, end)
		invalidateLines(start, end)
	case abi.CleanInvalidate:
		m.flush(start, end)
	case abi.SyncCode:
		cleanLines(start, end)
		invalidateCode()
	}
}

func (m *Machine) flush(start, end uintptr) {
	cleanLines(start, end)
	m.outer(l2CleanInvalidate, start, end)
	flushLines(start, end)
}

func (m *Machine) outer(operation Phys, start, end uintptr) {
	if !m.outerCache {
		return
	}
	for line := start; line < end; line += lineBytes {
		Write32(operation, uint32(line-Window))
	}
	Write32(l2Sync, 0)
	dataSyncBarrier()
}
