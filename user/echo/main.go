//go:build metal

// Echo is a user-level driver for the console's serial port. It sends back what
// it receives, until Ctrl-D. It never polls: it sleeps until the port interrupts
// to say that a byte has come, or that there is room to send one.
package main

import (
	"biglock/user/internal/uart"
	"biglock/user/root"
	"biglock/user/rt"
)

const endOfInput = 0x04

// A ring holds the bytes that have been received and not yet sent.
type ring struct {
	in, out int
	bytes   [64]byte
}

func (r *ring) empty() bool { return r.in == r.out }
func (r *ring) full() bool  { return r.in-r.out == len(r.bytes) }

func main() {
	a := root.All()
	port := uart.Open()
	ready := rt.Must(a.Notification())
	interrupt := rt.Must(root.Interrupts.Issue(rt.Must(a.Slot()), uart.Line))
	core := root.Cores() - 1
	rt.Check(root.Thread.SetAffinity(core))
	rt.Check(interrupt.Bind(ready, core))
	rt.Println("echo: type, and end with Ctrl-D")

	var r ring
	interrupts := 0
	for open := true; open || !r.empty(); interrupts++ {
		port.InterruptWhen(open && !r.full(), !r.empty())
		rt.Must(ready.Wait())
		// Silencing the port makes the next cause a new edge, where edges count.
		port.InterruptWhen(false, false)
		for ; !r.empty() && port.CanSend(); r.out++ {
			port.Send(r.bytes[r.out%len(r.bytes)])
		}
		for open && !r.full() && port.HasByte() {
			if b := port.Receive(); b == endOfInput {
				open = false
			} else {
				r.bytes[r.in%len(r.bytes)] = b
				r.in++
			}
		}
		rt.Check(interrupt.Acknowledge())
	}
	rt.Println("\necho: ", r.out, " bytes, ", interrupts, " interrupts on core ", core)
}
