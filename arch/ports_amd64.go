//go:build metal

package arch

// HasPorts says whether the processor has I/O ports.
const HasPorts = true

// PortIn reads 1, 2 or 4 bytes from a port.
func (m *Machine) PortIn(port uint16, size uintptr) uint32 { return portIn(port, size) }

// PortOut writes 1, 2 or 4 bytes to a port.
func (m *Machine) PortOut(port uint16, size uintptr, value uint32) { portOut(port, size, value) }

// The console is the 16550 at COM1.
const (
	uartData            = 0x3f8
	uartInterruptEnable = uartData + 1
	uartLineControl     = uartData + 3
	uartModemControl    = uartData + 4
	uartLineStatus      = uartData + 5

	uartHoldingEmpty     = 1 << 5
	uartTransmitterEmpty = 1 << 6
)

// InitConsole sets 115200 baud, 8 bits and no parity. It leaves the FIFO alone,
// so as not to lose what has been typed.
func InitConsole() {
	const divisorLatch, eightBits, ready = 0x80, 0x03, 0x03
	portOut(uartLineControl, 1, divisorLatch)
	portOut(uartData, 1, 1)
	portOut(uartData+1, 1, 0)
	portOut(uartLineControl, 1, eightBits)
	portOut(uartInterruptEnable, 1, 0)
	portOut(uartModemControl, 1, ready)
}

// awaitUART returns at once on a PC with no COM1, whose ports read as all ones.
func awaitUART(status uint32) {
	for portIn(uartLineStatus, 1)&status == 0 {
		Pause()
	}
}

func putByte(b byte) {
	awaitUART(uartHoldingEmpty)
	portOut(uartData, 1, uint32(b))
}

// powerOff enters sleep state 5 (ACPI 6.5, "PM1 Control Grouping"). Where the
// tables do not say how, it resets the machine.
func (m *Machine) powerOff() {
	awaitUART(uartTransmitterEmpty)
	const sleepEnable, sleepTypeShift = 1 << 13, 10
	for i, port := range m.ACPI.Control {
		if port != 0 {
			portOut(port, 2, uint32(m.ACPI.SleepTypes[i])<<sleepTypeShift|sleepEnable)
		}
	}
	if m.ACPI.Control[0] == 0 {
		const resetControl, hardReset, keyboardCommand, pulseReset = 0xcf9, 0x06, 0x64, 0xfe
		portOut(resetControl, 1, hardReset)
		portOut(keyboardCommand, 1, pulseReset)
	}
	halt()
}
