//go:build metal

package main

import (
	"time"

	"biglock/internal/plan"
	"biglock/kernel/abi"
	"biglock/user/root"
	"biglock/user/rt"
)

const (
	machine, platform    = "x86_64", "x86_64"
	hardwareCapabilities = 0 // a program asks CPUID
	thirdClockRoutine    = "__vdso_time"
	vdsoAddress          = 0x7fff_f000_0000
	movableAt            = 0x5555_5555_4000

	// dmaAccess is cached, since a PC's devices see the caches.
	dmaAccess = abi.ReadOnly
)

// hardwareRandom returns a word from RDRAND, or 0 if there is none to be had.
func hardwareRandom() uint64

// readTimeOfDay reads the MC146818 clock, taking it to hold UTC.
func readTimeOfDay() int64 {
	const index, data, statusA, statusB, updating, binary = 0x70, 0x71, 0x0a, 0x0b, 0x80, 0x04
	read := func(register uint32) int {
		rt.Check(root.Ports.Out(index, 1, register))
		return int(rt.Must(root.Ports.In(data, 1)))
	}
	// An update takes 2 ms. With no clock there, every bit reads as 1.
	for tries := 0; tries < 10_000 && read(statusA)&updating != 0; {
		tries++
	}
	var fields [6]int // second, minute, hour, day, month, year
	for i, register := range [...]uint32{0, 2, 4, 7, 8, 9} {
		fields[i] = read(register)
	}
	if read(statusB)&binary == 0 {
		for i, field := range fields {
			fields[i] = field>>4*10 + field&0xf
		}
	}
	if fields[4] < 1 || fields[4] > 12 {
		return defaultTimeOfDay
	}
	return time.Date(2000+fields[5], time.Month(fields[4]), fields[3], fields[2], fields[1], fields[0], 0, time.UTC).UnixNano()
}

// A function is the address of a PCI function's configuration space (PCI Local
// Bus Specification 3.0, sections 3.2.2.3.2 and 6.1).
type function uint32

const (
	pciAddress, pciData = 0xcf8, 0xcfc

	pciIdentity  = 0x00
	pciCommand   = 0x04
	pciHeader    = 0x0c
	pciBase      = 0x10
	pciBuses     = 0x18
	pciInterrupt = 0x3c
)

func (f function) read(register uint32) uint32 {
	rt.Check(root.Ports.Out(pciAddress, 4, 1<<31|uint32(f)|register))
	return rt.Must(root.Ports.In(pciData, 4))
}

func (f function) write(register, value uint32) {
	rt.Check(root.Ports.Out(pciAddress, 4, 1<<31|uint32(f)|register))
	rt.Check(root.Ports.Out(pciData, 4, value))
}

// search looks for a device on a bus, and on those behind its bridges.
func search(bus, identity uint32) (function, bool) {
	const manyFunctions, bridge = 0x80, 1
	for number := uint32(0); number < 256; number++ {
		f := function(bus<<16 | number<<8)
		found, header := f.read(pciIdentity), uint32(0)
		if found == identity {
			return f, true
		}
		if found != ^uint32(0) {
			header = f.read(pciHeader) >> 16 & 0xff
		}
		if header&^manyFunctions == bridge {
			if behind := f.read(pciBuses) >> 8 & 0xff; behind > bus {
				if f, ok := search(behind, identity); ok {
					return f, true
				}
			}
		}
		if number%8 == 0 && header&manyFunctions == 0 {
			number += 7
		}
	}
	return 0, false
}

// findOnBus fills in a PCI device's registers and interrupt, and enables it.
func findOnBus(d *plan.Device) bool {
	const decodeMemory, master, noInterrupt, flagBits = 1 << 1, 1 << 2, 1 << 10, 0xf
	f, ok := search(0, d.PCI<<16|d.PCI>>16)
	if !ok {
		return false
	}
	command, base := f.read(pciCommand)&0xffff, f.read(pciBase)
	f.write(pciCommand, command&^decodeMemory)
	f.write(pciBase, ^uint32(0))
	size := -(f.read(pciBase) &^ flagBits)
	f.write(pciBase, base)
	f.write(pciCommand, command&^noInterrupt|decodeMemory|master)
	if base&1 == 0 { // memory, and not ports
		d.Address, d.Bytes = uint64(base&^flagBits), uint64(size)
	}
	if line := f.read(pciInterrupt) & 0xff; d.Interrupt == 0 && line != 0xff {
		d.Interrupt = int(line)
	}
	return true
}
