//go:build metal && arm

package main

import (
	"unsafe"

	"biglock/arch"
	"biglock/boot/image"
	"biglock/boot/internal/handover"
	"biglock/boot/internal/system"
	"biglock/kernel/abi"
)

var findings handover.Findings

// findMemory fills in the RAM and the command line. r2 is as the loader left that
// register: bootm puts a device tree or ATAGs there, and other ways in put nothing.
func findMemory(s *system.System, manifest *image.Manifest, r2 arch.Phys) {
	m, ram := &s.Machine, &s.Boot.RAM
	if r2 >= image.SabreLiteRAM && r2 < image.SabreLiteRAMEnd && r2%4 == 0 {
		if !findings.Parse(unsafe.Slice((*byte)(m.Pointer(r2)), image.SabreLiteRAMEnd-r2)) {
			s.Refuse("the device tree or the ATAGs from the loader are damaged")
		}
		s.SetCommandLine(findings.CommandLine)
	}
	var top arch.Phys
	for _, r := range findings.Memory.All() {
		start, end := clip(r)
		ram.Add(start, end)
		top = max(top, end)
	}
	if top == 0 {
		top = probeRAM(m, arch.Phys(manifest.Archive))
		ram.Add(image.SabreLiteRAM, top)
	}
	s.ReserveImage(image.SabreLiteTable, manifest)
	for _, r := range findings.Reserved.All() {
		ram.Remove(clip(r))
	}

	// A core may read any cacheable mapping speculatively, so unmap what is not there.
	for page := (top + abi.LargePageSize - 1) &^ (abi.LargePageSize - 1); page < image.SabreLiteRAMEnd; page += abi.LargePageSize {
		cell := image.SabreLiteTable + arch.Index(uintptr(page)+arch.Window, 1)*abi.WordBytes
		m.SetEntry((*arch.Word)(m.Pointer(arch.Phys(cell))), 0)
	}
}

// clip returns the part of r that the kernel's window shows.
func clip(r handover.Range) (start, end arch.Phys) {
	const low, high = image.SabreLiteRAM, image.SabreLiteRAMEnd
	return arch.Phys(min(max(r.Start, low), high)), arch.Phys(min(max(r.Start+r.Size, low), high))
}

// probeRAM returns where RAM ends, given a large page that is in it. Past the
// end, a write is lost, or comes round to the start. That can happen only at a
// power of two, so those are tried first, and then the gap is halved.
func probeRAM(m *arch.Machine, inside arch.Phys) arch.Phys {
	const first, page = image.SabreLiteRAM, abi.LargePageSize
	outside := arch.Phys(image.SabreLiteRAMEnd)
	for size := arch.Phys(page); size < outside-first; size *= 2 {
		if first+size > inside && !isRAM(m, first+size) {
			outside = first + size
		}
	}
	for outside-inside > page {
		if middle := inside + (outside-inside)/2&^(page-1); isRAM(m, middle) {
			inside = middle
		} else {
			outside = middle
		}
	}
	return outside
}

// isRAM writes to a word and reads it back. It leaves all that it touches as it was.
func isRAM(m *arch.Machine, address arch.Phys) bool {
	const first, pattern = image.SabreLiteRAM, 0x5a3c_c3a5
	oldFirst, old := arch.Read32(first), arch.Read32(address)
	writeThrough(m, first, ^uint32(pattern))
	writeThrough(m, address, pattern)
	present := arch.Read32(address) == pattern && arch.Read32(first) != pattern
	writeThrough(m, address, old)
	writeThrough(m, first, oldFirst)
	return present
}

func writeThrough(m *arch.Machine, address arch.Phys, value uint32) {
	arch.Write32(address, value)
	m.MaintainCache(abi.CleanInvalidate, m.Pointer(address), 4)
}
