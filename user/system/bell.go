//go:build linux && (amd64 || arm)

package system

import (
	"fmt"
	"runtime"
	"syscall"
	"time"

	"biglock/kernel/abi"
	"biglock/user/internal/gate"
	"biglock/user/sys"
)

// A Bell is the one notification that each program has. Its devices' interrupts
// ring it, and so do the programs that may signal it.
type Bell struct {
	m sys.Message
}

// FromPeer is the bit that another program's signal sets. Each Device has its own.
const FromPeer uintptr = gate.BitPeer

// OpenBell locks the goroutine to its thread for good, and makes it the one
// that hears the program's bell. Only that goroutine may use the result.
func OpenBell() (*Bell, error) {
	runtime.LockOSThread()
	if _, _, errno := syscall.Syscall(gate.BindBell, 0, 0, 0); errno != 0 {
		return nil, fmt.Errorf("bell: %w", explain(errno))
	}
	return new(Bell), nil
}

// Wait waits for the bell, and returns the bits of all that has rung it since
// the last time.
func (b *Bell) Wait() uintptr { return b.WaitUntil(abi.Forever) }

// WaitFor is Wait, but returns 0 if the time passes first.
func (b *Bell) WaitFor(limit time.Duration) uintptr {
	return b.WaitUntil(sys.Now() + uint64(max(limit, 0)))
}

// WaitUntil is WaitFor with a deadline on the clock of sys.Now, which is also
// CLOCK_MONOTONIC.
func (b *Bell) WaitUntil(deadline uint64) uintptr {
	b.m.Words[0], b.m.Words[1] = abi.TimeToWords(deadline)
	if blocking(abi.SysSleep, 0, &b.m) != nil || !b.m.Has(abi.Notified) {
		return 0
	}
	return b.m.Badge
}

// OpenPeer finds the bell of a program that this one may signal. Signalling
// never blocks.
func OpenPeer(program string) (sys.Notification, error) {
	g, err := lookUp(gate.Peer, "program", program)
	return sys.Notification{Cap: sys.Cap(g.Cap)}, err
}
