//go:build rtm || audit || explore

package lock

import "unsafe"

// Read declares that the entry is about to read *p.
func Read[T any](t *Tx, p *T) { t.ReadBytes(unsafe.Pointer(p), unsafe.Sizeof(*p)) }

// Write declares that the entry is about to write, and perhaps read, *p.
func Write[T any](t *Tx, p *T) { t.WriteBytes(unsafe.Pointer(p), unsafe.Sizeof(*p)) }
