//go:build metal

package main

// The device is timer 1 of the HPET (IA-PC HPET specification 1.0a, section 2.3),
// where PC chipsets put it. Legacy routing gives it the real-time clock's line.
const (
	timerName = "HPET with legacy routing"
	timerLine = 8

	hpetAddress = 0xfed0_0000

	capabilities  = 0x000
	period        = 0x004 // in femtoseconds
	configuration = 0x010
	mainCounter   = 0x0f0
	timer1Control = 0x120
	timer1Compare = 0x128

	narrow = 1 << 8 // Tn_32MODE_CNF: compare only the counter's low half
)

func openTimer() (timer, bool) {
	const longestPeriod, canRouteLegacy = 100_000_000, 1 << 15
	const enable, routeLegacy = 1 << 0, 1 << 1
	t, found := mapRegisters(hpetAddress)
	if !found || t.read(period)-1 >= longestPeriod || t.read(capabilities)&canRouteLegacy == 0 {
		return t, false
	}
	t.silence()
	t.write(configuration, t.read(configuration)|enable|routeLegacy)
	return t, true
}

func (t timer) count() uint32 { return t.read(mainCounter) }

func (t timer) interruptAt(count uint32) {
	const interrupt = 1 << 2 // once, with an edge
	t.write(timer1Compare, count)
	t.write(timer1Control, narrow|interrupt)
}

func (t timer) silence() { t.write(timer1Control, narrow) }

func (t timer) close() { t.write(configuration, t.read(configuration)&^3) }
