//go:build !race && !explore

package arch

import (
	"sync/atomic"
	"unsafe"
)

// An x86 processor reorders only a store with a later load (Intel SDM volume
// 3A, "Memory Ordering"), so every load acquires and every store releases. The
// compiler turns the sync/atomic calls below into single instructions. It
// never moves an access past a plain store, which spares the XCHG of
// atomic.Store.

// Load reads the word.
func (w *Word) Load() uintptr { return atomic.LoadUintptr(&w.value) }

// LoadAcquire reads the word before any later access.
func (w *Word) LoadAcquire() uintptr { return atomic.LoadUintptr(&w.value) }

// Store writes the word.
func (w *Word) Store(value uintptr) { w.value = value }

// StoreRelease writes the word after every earlier access.
func (w *Word) StoreRelease(value uintptr) { w.value = value }

// StoreFenced writes the word before any later access, loads included.
func (w *Word) StoreFenced(value uintptr) { atomic.StoreUintptr(&w.value, value) }

// Swap writes the word and returns what it held.
func (w *Word) Swap(value uintptr) uintptr { return atomic.SwapUintptr(&w.value, value) }

// Add adds to the word and returns what it held.
func (w *Word) Add(delta uintptr) uintptr { return atomic.AddUintptr(&w.value, delta) - delta }

// AddAcquire is an Add that comes before any later access.
func (w *Word) AddAcquire(delta uintptr) uintptr { return w.Add(delta) }

// Swap replaces the pointer and returns what it held. It is relaxed.
func (p *Pointer[T]) Swap(target *T) *T {
	return (*T)(pointerTo(atomic.SwapUintptr(&p.word.value, uintptr(unsafe.Pointer(target)))))
}

// AddOne is Add(1), which on ARM is shorter without the argument.
func (w *Word) AddOne() uintptr { return atomic.AddUintptr(&w.value, 1) - 1 }

// Advance adds one to a word that no other core is writing.
func (w *Word) Advance() { w.value++ }

// Fence keeps every earlier access before every later one.
func Fence() {
	// Any locked instruction is a full barrier, and is cheaper than MFENCE.
	var scratch uint32
	atomic.SwapUint32(&scratch, 0)
}

// FenceAcquire keeps earlier loads before every later access.
func FenceAcquire() {}

// FenceRelease keeps every earlier access before later stores.
func FenceRelease() {}

// Increment adds one. Only the counter's own core may call it.
func (c *Counter) Increment() { c.value++ }

// Value returns the count.
func (c *Counter) Value() uintptr { return atomic.LoadUintptr(&c.value) }
