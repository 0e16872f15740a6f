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

// AddOne is Add(1), which on ARM is shorter without the argument.
func (w *Word) AddOne() uintptr { return exclusiveAddOne(w) }

// Advance adds one to a word that no other core is writing.
func (w *Word) Advance() { w.value++ }

// Swap replaces the pointer and returns what it held. It is relaxed.
func (p *Pointer[T]) Swap(target *T) *T {
	return (*T)(exclusiveSwapPointer(unsafe.Pointer(p), unsafe.Pointer(target)))
}

//go:noescape
func exclusiveSwap(w *Word, value uintptr) uintptr

func exclusiveSwapPointer(cell, target unsafe.Pointer) unsafe.Pointer

//go:noescape
func exclusiveAdd(w *Word, delta uintptr) uintptr

//go:noescape
func exclusiveAddOne(w *Word) uintptr

// Fence keeps every earlier access before every later one.
func Fence()

// FenceAcquire keeps earlier loads before every later access.
func FenceAcquire()

// FenceRelease keeps every earlier access before later stores.
func FenceRelease()

// Pause tells the processor that this core is spinning.
func Pause()
