//go:build metal

package main

import (
	"biglock/user/root"
	"biglock/user/rt"
	"biglock/user/sys"
)

// COM1, a 16550.
const (
	uartLine = 4

	data            = 0x3f8
	interruptEnable = data + 1
	modemControl    = data + 4
	lineStatus      = data + 5
)

type uart struct {
	ports sys.Ports
}

func openUART() uart {
	u := uart{sys.Ports{Cap: rt.Must(root.All().Slot())}}
	rt.Check(root.Ports.Narrow(u.ports.Cap, data, 8))
	const out2 = 1 << 3 // on a PC, this connects the interrupt
	u.write(modemControl, u.read(modemControl)|out2)
	return u
}

func (u uart) read(port uint16) uint32         { return rt.Must(u.ports.In(port, 1)) }
func (u uart) write(port uint16, value uint32) { rt.Check(u.ports.Out(port, 1, value)) }

func (u uart) hasByte() bool { return u.read(lineStatus)&(1<<0) != 0 }
func (u uart) canSend() bool { return u.read(lineStatus)&(1<<5) != 0 }
func (u uart) receive() byte { return byte(u.read(data)) }
func (u uart) send(b byte)   { u.write(data, uint32(b)) }

func (u uart) interruptWhen(received, canSend bool) {
	var causes uint32
	if received {
		causes |= 1 << 0
	}
	if canSend {
		causes |= 1 << 1
	}
	u.write(interruptEnable, causes)
}
