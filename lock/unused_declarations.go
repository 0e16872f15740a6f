//go:build !rtm && !audit && !explore

package lock

import "unsafe"

// ReadBytes does nothing under this policy, which never undoes an entry.
func (*Tx) ReadBytes(unsafe.Pointer, uintptr) {}

// WriteBytes does nothing under this policy, which never undoes an entry.
func (*Tx) WriteBytes(unsafe.Pointer, uintptr) {}
