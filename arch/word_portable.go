//go:build !metal && !explore && (race || !amd64)

package arch

import (
	"sync/atomic"
	"unsafe"
)

// The race detector understands sync/atomic and nothing else. Those operations
// are sequentially consistent, so the fences have nothing left to do.

// Load reads the word.
func (w *Word) Load() uintptr { return atomic.LoadUintptr(&w.value) }

// LoadAcquire reads the word before any later access.
func (w *Word) LoadAcquire() uintptr { return w.Load() }

// Store writes the word.
func (w *Word) Store(value uintptr) { atomic.StoreUintptr(&w.value, value) }

// StoreRelease writes the word after every earlier access.
func (w *Word) StoreRelease(value uintptr) { w.Store(value) }

// StoreFenced writes the word before any later access, loads included.
func (w *Word) StoreFenced(value uintptr) { w.Store(value) }

// Swap writes the word and returns what it held.
func (w *Word) Swap(value uintptr) uintptr { return atomic.SwapUintptr(&w.value, value) }

// Add adds to the word and returns what it held.
func (w *Word) Add(delta uintptr) uintptr { return atomic.AddUintptr(&w.value, delta) - delta }

// AddAcquire is an Add that comes before any later access.
func (w *Word) AddAcquire(delta uintptr) uintptr { return w.Add(delta) }

// Swap replaces the pointer and returns what it held. It is relaxed.
func (p *Pointer[T]) Swap(target *T) *T {
	return (*T)(pointerTo(p.word.Swap(uintptr(unsafe.Pointer(target)))))
}

// AddOne is Add(1), which on ARM is shorter without the argument.
func (w *Word) AddOne() uintptr { return w.Add(1) }

// Advance adds one to a word that no other core is writing.
func (w *Word) Advance() { w.Add(1) }

// Fence keeps every earlier access before every later one.
func Fence() {}

// FenceAcquire keeps earlier loads before every later access.
func FenceAcquire() {}

// FenceRelease keeps every earlier access before later stores.
func FenceRelease() {}

// Increment adds one. Only the counter's own core may call it.
func (c *Counter) Increment() { atomic.AddUintptr(&c.value, 1) }

// Value returns the count.
func (c *Counter) Value() uintptr { return atomic.LoadUintptr(&c.value) }
