//go:build metal

package main

import (
	"biglock/user/root"
	"biglock/user/rt"
	"biglock/user/sys"
)

// The ticker is the real-time clock's periodic interrupt (MC146818 data sheet).
const (
	tickerLine = 8

	clockIndex, clockData           = 0x70, 0x71
	registerA, registerB, registerC = 0xa, 0xb, 0xc
	periodic                        = 1 << 6 // enabled, in B; has happened, in C

	// The HPET, where PC chipsets put it. Its second word is its period in femtoseconds.
	devicePage = 0xfed0_0000
)

type ticker struct{ ports sys.Ports }

func narrowPorts(first, count uintptr) sys.Ports {
	ports := sys.Ports{Cap: slot()}
	ok(root.Ports.Narrow(ports.Cap, first, count))
	return ports
}

func startTicker() ticker {
	const about1kHz = 0x26
	t := ticker{narrowPorts(clockIndex, 2)}
	t.write(registerA, about1kHz)
	t.write(registerB, t.read(registerB)|periodic)
	t.ticked()
	return t
}

func (t ticker) read(register uint32) uint32 {
	ok(t.ports.Out(clockIndex, 1, register))
	return must(t.ports.In(clockData, 1))
}

func (t ticker) write(register, value uint32) {
	ok(t.ports.Out(clockIndex, 1, register))
	ok(t.ports.Out(clockData, 1, value))
}

// ticked says whether the device wants attention, and gives it.
func (t ticker) ticked() bool { return t.read(registerC)&periodic != 0 }

func expectDeviceRegisters(base uintptr) {
	period := *rt.At[uint32](base + 4)
	if period == 0 || period == ^uint32(0) {
		skip("needs an HPET")
	}
	check(period <= 100_000_000, "the HPET's period is within its specification")
}
