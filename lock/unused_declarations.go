//go:build !rtm && !audit && !explore

package lock

import "unsafe"

// Read and Write do not call ReadBytes and WriteBytes here. Even a call to an
// empty function counts against the inlining of the kernel's helpers.

// Read declares that the entry is about to read *p, which this policy ignores.
func Read[T any](*Tx, *T) {}

// Write declares that the entry is about to write *p, which this policy ignores.
func Write[T any](*Tx, *T) {}

// ReadBytes does nothing under this policy, which never undoes an entry.
func (*Tx) ReadBytes(unsafe.Pointer, uintptr) {}

// WriteBytes does nothing under this policy, which never undoes an entry.
func (*Tx) WriteBytes(unsafe.Pointer, uintptr) {}
