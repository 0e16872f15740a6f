//go:build metal

// Package pair is what a ping-pong client, its server and the root task agree on.
package pair

import (
	"biglock/kernel/abi"
	"biglock/user/rt"
	"biglock/user/sys"
)

// The slots of the client and of the server.
const (
	EndpointSlot sys.Cap = 8 + iota
	StartSlot            // the client's: a notification
)

// The labels of the client's calls.
const (
	Ping  = iota
	Count // the reply is the number of pings so far
)

// PageAddress is where both have their Page.
const PageAddress = 0x5000_0000

// A Page is shared by one pair and the root task. Each field says who writes it.
// The root task watches the pair through it, and not by IPC, so that no kernel
// object is used by two cores at once: the kernel may have no lock.
type Page struct {
	Running bool    // root: keep calling
	Think   uintptr // root: turns of an empty loop between calls

	Trips       uintptr   // client: round trips so far, which wraps
	ServerTrips uintptr   // client: what the server said, when it last stopped
	Agreed      bool      // client: that was its own count too
	Waiting     bool      // client sets, root clears: it waits to be started
	Serving     bool      // server: it has started
	Failure     abi.Error // either: why it gave up
}

// Shared returns the calling program's Page.
func Shared() *Page { return rt.At[Page](PageAddress) }

// Fail records why the program cannot go on, and stops it.
func Fail(err error) {
	Shared().Failure, _ = err.(abi.Error)
	rt.Park()
}
