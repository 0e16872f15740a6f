//go:build audit && !metal

package lock

import "unsafe"

// A Mode says how much of the kernel an entry had to itself.
type Mode uint8

// The modes, from the weakest to the strongest.
const (
	ModeShared    Mode = iota // needs object locks and declarations
	ModeRare                  // needs declarations
	ModeExclusive             // needs neither
)

// A Record is what the audit policy saw of one entry. The ranges and locks are
// those of the attempt that completed.
type Record struct {
	Mode     Mode
	Reads    []Range
	Writes   []Range
	Locks    []Held // every lock taken, in order; none outside ModeShared
	Deferred bool   // the fast path gave up
	Restarts int
	Injected bool // one of the restarts came from InjectRestart
}

// A Range is a declared stretch of memory.
type Range struct {
	Start unsafe.Pointer
	Size  uintptr
	Held  []Held // the locks held when it was declared
}

// A Held is an object's lock, with the rank at which it was taken.
type Held struct {
	Object *Object
	Rank   Rank

	together bool // taken with other threads, so in no known order
}

// Contains reports whether the byte at p is in the range.
func (r Range) Contains(p unsafe.Pointer) bool {
	return uintptr(p)-uintptr(r.Start) < r.Size
}

// MayWrite reports whether the entry was entitled to change the byte at p.
func (r Record) MayWrite(p unsafe.Pointer) bool {
	return r.Mode == ModeExclusive || anyContains(r.Writes, p)
}

// MayRead reports whether the entry was entitled to read the byte at p.
func (r Record) MayRead(p unsafe.Pointer) bool {
	return r.MayWrite(p) || anyContains(r.Reads, p)
}

func anyContains(ranges []Range, p unsafe.Pointer) bool {
	for _, r := range ranges {
		if r.Contains(p) {
			return true
		}
	}
	return false
}
