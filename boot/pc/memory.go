//go:build metal && amd64

package main

import (
	"encoding/binary"
	"unsafe"

	"biglock/arch"
	"biglock/boot/image"
	"biglock/boot/internal/system"
	"biglock/kernel/abi"
)

var le = binary.LittleEndian

// lowEnd is how far the image's page tables show physical memory.
const lowEnd = 4 << 30

func bytesAt(m *arch.Machine, address arch.Phys, size uint32) []byte {
	return unsafe.Slice((*byte)(m.Pointer(address)), size)
}

// readMultiboot reads the command line and the memory map (Multiboot
// specification 0.6.96, "Boot information format"), and returns a page for the
// trampoline.
func readMultiboot(s *system.System, address arch.Phys) arch.Phys {
	const hasCommandLine, hasMemoryMap = 1 << 2, 1 << 6
	info := bytesAt(&s.Machine, address, 52)
	flags := le.Uint32(info)
	if flags&hasCommandLine != 0 {
		s.SetCommandLine(bytesAt(&s.Machine, arch.Phys(le.Uint32(info[16:])), abi.MaxCommandLine+1))
	}
	if flags&hasMemoryMap == 0 {
		s.Refuse("the loader gave no memory map")
	}
	memoryMap := bytesAt(&s.Machine, arch.Phys(le.Uint32(info[48:])), le.Uint32(info[44:]))

	// Whatever is not memory may be a device. Entries may overlap, and then the
	// one that forbids wins, so it takes two passes.
	const available, reserved, entryBytes = 1, 2, 24
	ram, devices := &s.Boot.RAM, &s.Boot.Devices
	devices.Add(0xa_0000, lowEnd)
	for pass := range 2 {
		for rest := memoryMap; len(rest) >= entryBytes; rest = rest[min(int(le.Uint32(rest))+4, len(rest)):] {
			start := arch.Phys(min(le.Uint64(rest[4:]), arch.WindowBytes))
			end := start + arch.Phys(min(le.Uint64(rest[12:]), uint64(arch.WindowBytes-start)))
			kind := le.Uint32(rest[20:])
			if pass == 0 && kind == available {
				ram.Add(start, end)
			} else if pass == 1 && kind != available {
				ram.Remove(start, end)
			}
			if kind != reserved {
				devices.Remove(start, end)
			}
		}
	}
	// The first MiB is left to the firmware, but for a page to start cores from.
	ram.Remove(0, abi.PageSize)
	page, ok := ram.Take(abi.PageSize)
	if !ok || page >= 0xa_0000 {
		s.Refuse("there is no free page below 640 KiB to start the other cores from")
	}
	ram.Remove(0, image.PCMultiboot)
	return page
}

// extendWindow makes the RAM above 4 GiB visible to the kernel.
func extendWindow(s *system.System) {
	const gib = 1 << 30
	var shown [arch.WindowBytes / gib]bool
	for i := 0; ; i++ {
		start, end, ok := s.Boot.RAM.Range(i)
		if !ok {
			break
		}
		for n := start / gib; n*gib < end; n++ {
			shown[n] = true
		}
	}
	for n := arch.Phys(lowEnd / gib); n < arch.Phys(len(shown)); n++ {
		if shown[n] {
			spare, _ := s.Boot.RAM.Take(abi.PageSize) // the lowest, and there is some beside the image
			s.Machine.ExtendWindow(n*gib, spare)
		}
	}
}
