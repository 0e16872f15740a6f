package systemfile

import (
	"fmt"

	"biglock/boot/image"
	"biglock/internal/plan"
)

const (
	maxProcesses = 1023 // the address spaces of a PC
	maxDMA       = 256 << 20
	maxDriven    = 16 // devices for one program: each takes a bit of its bell, and two slots
)

// A board is what a system file is checked against.
type board struct {
	cores               int
	copies              int // how many cores each-core is expanded for
	maxMemory           uint64
	firstLine, lastLine int64
	isPC                bool          // it has ports and PCI
	builtIn             []plan.Device // which a file need not describe
	kept                []plan.Device // by the kernel and the Linux server
}

var boards = map[string]board{
	"pc": {
		cores: 64, copies: 16, maxMemory: 512 << 30, firstLine: 1, lastLine: 191, isPC: true,
		builtIn: []plan.Device{
			{Name: "ethernet", PCI: 0x8086_10d3, Bytes: 128 << 10, DMABytes: 1 << 20}, // the 82574L
			{Name: "timer", Port: 0x70, PortCount: 2, Interrupt: 8},                   // the CMOS clock
		},
		kept: []plan.Device{
			{Name: "the console's UART", Port: 0x3f8, PortCount: 8, Interrupt: 4},
			{Name: "the first 8259 interrupt controller", Port: 0x20, PortCount: 2},
			{Name: "the second 8259 interrupt controller", Port: 0xa0, PortCount: 2},
			{Name: "PCI's configuration space", Port: 0xcf8, PortCount: 8},
			{Name: "the I/O APIC", Address: 0xfec0_0000, Bytes: 4 << 10},
			{Name: "the local APIC", Address: 0xfee0_0000, Bytes: 1 << 20},
			{Name: "RAM", Address: 0, Bytes: 640 << 10},
			{Name: "RAM", Address: 1 << 20, Bytes: 127 << 20}, // how far it goes is known only at boot
		},
	},
	// i.MX 6Dual/6Quad reference manual, "Memory Maps" and "Interrupts and DMA Events".
	"sabrelite": {
		cores: 4, copies: 4, maxMemory: image.SabreLiteRAMEnd - image.SabreLiteRAM, firstLine: 32, lastLine: 159,
		builtIn: []plan.Device{
			{Name: "ethernet", Address: 0x0218_8000, Bytes: 16 << 10, Interrupt: 150, DMABytes: 1 << 20}, // ENET
			{Name: "timer", Address: 0x020d_4000, Bytes: 16 << 10, Interrupt: 89},                        // EPIT2
		},
		kept: []plan.Device{
			{Name: "the console's UART", Address: 0x021e_8000, Bytes: 16 << 10, Interrupt: 59},
			{Name: "the boot ROM", Address: 0, Bytes: 1 << 20},
			{Name: "the interrupt controller, the timers and the L2 cache", Address: 0x00a0_0000, Bytes: 12 << 10},
			{Name: "the watchdog", Address: 0x020b_c000, Bytes: 16 << 10},
			{Name: "the reset controller", Address: 0x020d_8000, Bytes: 16 << 10},
			{Name: "RAM, or what lies above it", Address: image.SabreLiteRAM, Bytes: 1 << 63},
		},
	},
}

// overlap names something that two devices both have, or returns "".
func overlap(a, b plan.Device) string {
	port := max(a.Port, b.Port)
	address := max(a.Address, b.Address)
	switch {
	case a.PCI != 0 && a.PCI == b.PCI:
		return fmt.Sprintf("the PCI function %04x:%04x", a.PCI>>16, a.PCI&0xffff)
	case a.PCI == 0 && b.PCI == 0 && address-a.Address < a.Bytes && address-b.Address < b.Bytes:
		return fmt.Sprintf("the address %#x", address)
	case port-a.Port < a.PortCount && port-b.Port < b.PortCount:
		return fmt.Sprintf("the port %#x", port)
	case a.Interrupt != 0 && a.Interrupt == b.Interrupt:
		return fmt.Sprintf("the interrupt %d", a.Interrupt)
	}
	return ""
}
