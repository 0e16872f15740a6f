//go:build linux

package main

import "biglock/user/system"

// A Sabre Lite's timer is EPIT2 (i.MX 6Dual/6Quad reference manual, "Enhanced
// Periodic Interrupt Timer").
const (
	control, status, load, compare = 0x0, 0x4, 0x8, 0xc // EPIT_CR, _SR, _LR, _CMPR

	enable, fromLoad, interrupt, reload = 1 << 0, 1 << 1, 1 << 2, 1 << 3
	inWaitMode, slowClock               = 1 << 19, 3 << 24

	mode   = slowClock | inWaitMode | reload | interrupt | fromLoad
	period = 32768 / 8 // of the slow clock
)

func start(d *system.Device) {
	d.Write(control, 0) // the clock may be chosen only while it is off
	d.Write(control, mode)
	d.Write(load, period-1)
	d.Write(compare, 0)
	d.Write(control, mode|enable)
}

// expired reports whether a period has ended since it was last asked.
func expired(d *system.Device) bool {
	ended := d.Read(status)
	d.Write(status, ended) // writing 1 clears it
	return ended != 0
}
