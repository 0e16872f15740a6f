//go:build linux && (amd64 || arm)

package conduit

import (
	"fmt"
	"syscall"
	"unsafe"

	"biglock/user/internal/gate"
	"biglock/user/sys"
)

// Provide makes this process the provider, for up to so many sockets. It
// returns the region, and what to signal when ToServer.Mark says so. The server
// rings the program's bell, with gate.BitSockets.
func Provide(sockets int) (*Region, sys.Notification, error) {
	var g gate.Grant
	if _, _, errno := syscall.Syscall(gate.Provide, uintptr(sockets), uintptr(unsafe.Pointer(&g)), 0); errno != 0 {
		return nil, sys.Notification{}, fmt.Errorf("cannot provide %d sockets: %w", sockets, errno)
	}
	return *(**Region)(unsafe.Pointer(&g.Address)), sys.Notification{Cap: sys.Cap(g.Cap)}, nil
}
