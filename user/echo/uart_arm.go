//go:build metal

package main

import (
	"biglock/kernel/abi"
	"biglock/user/root"
	"biglock/user/rt"
)

// UART2 (i.MX 6Dual/6Quad reference manual, "Universal Asynchronous
// Receiver/Transmitter").
const (
	uartAddress = 0x021e_8000
	uartLine    = 59

	urxd = 0x00
	utxd = 0x40
	ucr1 = 0x80
	ucr2 = 0x84
	ufcr = 0x90
	usr2 = 0x98
	uts  = 0xb4
)

type uart struct {
	base uintptr
}

func openUART() uart {
	u := uart{rt.Must(root.All().Share(rt.Must(root.DeviceFrame(uartAddress)), abi.Writable|abi.Device))}
	const receiveLevel, noReset, receiverOn = 0x3f, 1 << 0, 1 << 1
	u.write(ufcr, u.read(ufcr)&^receiveLevel|1) // interrupt for a single byte
	u.write(ucr2, u.read(ucr2)|noReset|receiverOn)
	return u
}

// These are not inlined, so that the compiler cannot merge or drop accesses.

//go:noinline
func (u uart) read(register uintptr) uint32 { return *rt.At[uint32](u.base + register) }

//go:noinline
func (u uart) write(register uintptr, value uint32) { *rt.At[uint32](u.base + register) = value }

func (u uart) hasByte() bool { return u.read(usr2)&(1<<0) != 0 }
func (u uart) canSend() bool { return u.read(uts)&(1<<4) == 0 }
func (u uart) receive() byte { return byte(u.read(urxd)) }
func (u uart) send(b byte)   { u.write(utxd, uint32(b)) }

func (u uart) interruptWhen(received, canSend bool) {
	const receiveReady, transmitReady = 1 << 9, 1 << 13
	control := u.read(ucr1) &^ (receiveReady | transmitReady)
	if received {
		control |= receiveReady
	}
	if canSend {
		control |= transmitReady
	}
	u.write(ucr1, control)
}
