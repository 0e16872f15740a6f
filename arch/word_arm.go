//go:build metal

package arch

import "unsafe"

// These are the relaxed operations; word_barriers.go builds the ordered ones.
// On ARM sync/atomic would put two barriers around each. The compiler moves no
// access across a call, so a Fence or a Pause restrains it as well.

// Load reads the word.
func (w *Word) Load() uintptr { return w.value }

// Store writes the word.
func (w *Word) Store(value uintptr) { w.value = value }

// Swap writes the word and returns what it held.
func (w *Word) Swap(value uintptr) uintptr { return exclusiveSwap(w, value) }

// Add adds to the word and returns what it held.
func (w *Word) Add(delta uintptr) uintptr { return exclusiveAdd(w, delta) }

func (w *Word) swapAddress(target unsafe.Pointer, _ uintptr) unsafe.Pointer {
	return pointerTo(exclusiveSwap(w, uintptr(target)))
}

//go:noescape
func exclusiveSwap(w *Word, value uintptr) uintptr

//go:noescape
func exclusiveAdd(w *Word, delta uintptr) uintptr

// Fence keeps every earlier access before every later one.
func Fence()

// Pause tells the processor that this core is spinning.
func Pause()
