//go:build metal

package main

// The device is EPIT2, running free on the peripheral clock (i.MX 6Dual/6Quad
// reference manual, "Enhanced Periodic Interrupt Timer").
const (
	timerName = "EPIT2"
	timerLine = 89

	epitAddress = 0x020d_4000

	control = 0x00 // EPIT_CR
	status  = 0x04 // EPIT_SR
	compare = 0x0c // EPIT_CMPR
	counter = 0x10 // EPIT_CNR, which counts down

	enable, fromTop, interrupt, inWaitMode, peripheralClock = 1 << 0, 1 << 1, 1 << 2, 1 << 19, 1 << 24

	mode = peripheralClock | inWaitMode | fromTop | interrupt

	clockController, clockGates1, epit2Gate = 0x020c_4000, 0x6c, 3 << 14 // CCM_CCGR1
)

func openTimer() (timer, bool) {
	clocks, found := mapRegisters(clockController)
	if !found {
		return timer{}, false
	}
	clocks.write(clockGates1, clocks.read(clockGates1)|epit2Gate)
	t, found := mapRegisters(epitAddress)
	if found {
		t.write(control, 0) // the clock may be chosen only while it is off
		t.write(control, mode)
		t.write(compare, 0)
		t.silence()
		t.write(control, mode|enable)
	}
	return t, found
}

func (t timer) count() uint32 { return ^t.read(counter) }

func (t timer) interruptAt(count uint32) { t.write(compare, ^count) }

func (t timer) silence() { t.write(status, 1) }

func (t timer) close() { t.write(control, 0) }
