//go:build metal

package arch

// HasPorts says whether the processor has I/O ports.
const HasPorts = false

// PortIn is never called: no capability to a port exists.
func (m *Machine) PortIn(uint16, uintptr) uint32 { panic("there are no I/O ports") }

// PortOut is never called either.
func (m *Machine) PortOut(uint16, uintptr, uint32) { panic("there are no I/O ports") }

// The console is UART2, as the loader set it up (i.MX 6Dual/6Quad reference
// manual, "Universal Asynchronous Receiver/Transmitter").
const (
	uartBase     = 0x021e_8000
	uartTransmit = uartBase + 0x40 // UTXD
	uartStatus2  = uartBase + 0x98 // USR2
	uartTest     = uartBase + 0xb4 // UTS

	uartComplete = 1 << 3 // USR2.TXDC
	uartFull     = 1 << 4 // UTS.TXFULL
)

// Watchdog is the address of WDOG1, which the kernel keeps for itself.
const Watchdog = 0x020b_c000

func putByte(b byte) {
	for Read32(uartTest)&uartFull != 0 {
		Pause()
	}
	Write32(uartTransmit, uint32(b))
}

//go:noinline
func write16(register Phys, value uint16) { *(*uint16)(pointerTo(uintptr(register) + Window)) = value }

// powerOff resets the board, which has no way to switch itself off.
func (m *Machine) powerOff() {
	for Read32(uartStatus2)&uartComplete == 0 {
		Pause()
	}
	// Enable the watchdog with SRS clear, which asks for a reset. It may miss a
	// single write (erratum ERR004346).
	const enable = 1 << 2
	for range 3 {
		write16(Watchdog, enable)
	}
	halt()
}
