//go:build linux

package main

import "biglock/user/system"

// A PC's timer is the CMOS clock, an MC146818. Its first port chooses a
// register, and its second reads or writes that.
const (
	registerA, registerB, registerC = 0x0a, 0x0b, 0x0c

	crystal, eightHertz = 0x20, 0x0d // in A
	periodic            = 0x40       // PIE in B, and PF in C
)

func start(d *system.Device) {
	write(d, registerA, crystal|eightHertz)
	write(d, registerB, read(d, registerB)|periodic)
}

// expired reports whether a period has ended since it was last asked.
func expired(d *system.Device) bool { return read(d, registerC)&periodic != 0 }

func read(d *system.Device, register uint32) uint32 {
	check(d.Ports.Out(d.FirstPort, 1, register))
	return must(d.Ports.In(d.FirstPort+1, 1))
}

func write(d *system.Device, register, value uint32) {
	check(d.Ports.Out(d.FirstPort, 1, register))
	check(d.Ports.Out(d.FirstPort+1, 1, value))
}
