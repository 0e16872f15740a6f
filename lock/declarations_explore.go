//go:build !rtm && !audit && explore

package lock

import (
	"unsafe"

	"biglock/arch"
)

// These policies make nothing of a declaration, but the explorer can switch
// cores there. It would otherwise run all that lies between two lock operations
// as one step, and so would miss what a lock fails to cover.

// ReadBytes offers the explorer a place to switch cores.
func (*Tx) ReadBytes(unsafe.Pointer, uintptr) { arch.Declaration() }

// WriteBytes offers the explorer a place to switch cores.
func (*Tx) WriteBytes(unsafe.Pointer, uintptr) { arch.Declaration() }
