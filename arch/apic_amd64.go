//go:build metal

package arch

// Registers of the local APIC (Intel SDM volume 3, "Local APIC Register Address Map").
const (
	apicTaskPriority = 0x080
	apicEOI          = 0x0b0
	apicSpurious     = 0x0f0
	apicCommandLow   = 0x300
	apicCommandHigh  = 0x310
	apicTimer        = 0x320
	apicLINT0        = 0x350
	apicError        = 0x370
	apicInitialCount = 0x380
	apicCurrentCount = 0x390
	apicDivide       = 0x3e0

	apicMasked = 1 << 16 // in the local vector table, and in an I/O APIC
)

// LocalAPIC returns the address of the local APICs' page.
func (m *Machine) LocalAPIC() Phys { return m.localAPIC }

func (c *CPU) setupAPIC() {
	// Firmware may have chosen x2APIC mode, and the only way back is through
	// the disabled state ("x2APIC State Transitions").
	const x2APIC, enabled = 1 << 10, 1 << 11
	base := readMSR(msrAPICBase)
	if base&x2APIC != 0 {
		writeMSR(msrAPICBase, base&^(x2APIC|enabled))
	}
	writeMSR(msrAPICBase, base&^x2APIC|enabled)

	const softwareEnable, divideByOne = 1 << 8, 0xb
	apic := c.Machine.localAPIC
	Write32(apic+apicSpurious, softwareEnable|vectorSpurious)
	Write32(apic+apicTaskPriority, 0)
	Write32(apic+apicLINT0, apicMasked) // the PIC
	Write32(apic+apicError, apicMasked)
	Write32(apic+apicDivide, divideByOne)
	Write32(apic+apicInitialCount, 0)
	Write32(apic+apicTimer, vectorTimer) // one shot
}

// EndInterrupt lets the interrupt controller go on after a TrapLine.
func (c *CPU) EndInterrupt() { Write32(c.Machine.localAPIC+apicEOI, 0) }

func (c *CPU) startTimer(ticks uint32) { Write32(c.Machine.localAPIC+apicInitialCount, ticks) }

func (c *CPU) sendIPI(target *CPU, kind ipi) { c.command(target, vectorIPIs+uint32(kind)) }

// command sends a message to a core ("Interrupt Command Register").
func (c *CPU) command(target *CPU, message uint32) {
	const pending, assert = 1 << 12, 1 << 14
	apic := c.Machine.localAPIC
	for Read32(apic+apicCommandLow)&pending != 0 {
		Pause()
	}
	Write32(apic+apicCommandHigh, target.APICID<<24)
	Write32(apic+apicCommandLow, message|assert)
}

// PowerOn starts a core in real mode, at a page below 1 MiB
// ("Typical BSP Initialization Sequence").
func (c *CPU) PowerOn(target *CPU, page Phys) {
	const initialise, startUp = 5 << 8, 6 << 8
	c.command(target, initialise)
	c.Delay(10e6)
	for range 2 {
		c.command(target, startUp|uint32(page>>12))
		c.Delay(200e3)
	}
}

// acpiTimerHz is the rate of the power-management timer (ACPI 6.5, "Power Management Timer").
const acpiTimerHz = 3_579_545

// Calibrate starts the clock, and returns the rate of the time-stamp counter.
func (c *CPU) Calibrate() (hz uint64) {
	hz = c.calibrateCounter(acpiTimerHz)
	apic := c.Machine.localAPIC
	Write32(apic+apicTimer, apicMasked)
	c.startTimer(^uint32(0))
	steps, ticks := c.compare(timerSource, 1<<19)
	c.startTimer(0)
	Write32(apic+apicTimer, vectorTimer)
	c.setTimerRate(hz * steps / ticks)
	return hz
}

func (m *Machine) readSource(s source) uint32 {
	if s == timerSource {
		return -Read32(m.localAPIC + apicCurrentCount)
	}
	return portIn(m.ACPI.Timer, 4)
}
