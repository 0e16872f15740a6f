//go:build linux && (amd64 || arm)

// Package bell is how the driver and the stacks wait. It keeps the Go runtime
// out of the way of a program that has one goroutine and allocates nothing.
//
// The runtime's monitor thread takes the processor from a goroutine that blocks
// in a system call, and after each time polls every 20 µs for a while. So a busy
// program sleeps without telling the runtime, and the monitor slows to a look
// every 10 ms. An idle program does tell it, and the monitor stops.
package bell

import (
	"runtime/debug"

	"biglock/user/sys"
	"biglock/user/system"
)

// quietAfter is how long a bell must be silent for its program to be idle.
const quietAfter = 250_000_000

// A Bell is the program's.
type Bell struct {
	bell      *system.Bell
	busyUntil uint64 // 0 when idle
	rung      bool   // since busyUntil was set
}

// Open makes the goroutine the one that hears the bell. From now on the
// collector runs only if the heap grows by several megabytes.
func Open() (*Bell, error) {
	debug.SetGCPercent(-1)
	debug.SetMemoryLimit(16 << 20)
	bell, err := system.OpenBell()
	return &Bell{bell: bell}, err
}

// WaitUntil returns the bits of all that has rung the bell, or 0 at the deadline.
func (b *Bell) WaitUntil(deadline uint64) uintptr {
	for b.busyUntil != 0 {
		if bits, rung := sys.SleepUntil(min(deadline, b.busyUntil)); rung {
			b.rung = true
			return bits
		}
		switch {
		case deadline <= b.busyUntil:
			return 0
		case b.rung:
			b.busyUntil, b.rung = sys.Now()+quietAfter, false
		default:
			b.busyUntil = 0
		}
	}
	bits := b.bell.WaitUntil(deadline)
	if bits != 0 {
		b.busyUntil = sys.Now() + quietAfter
	}
	return bits
}
