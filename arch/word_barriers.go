//go:build (metal && arm) || explore

package arch

// ARMv7 has one kind of barrier and no ordered accesses, so each ordered
// operation is a relaxed one beside a fence. The interleaving explorer runs
// this same file over its weak memory, and so checks where the barriers are.

// LoadAcquire reads the word before any later access.
func (w *Word) LoadAcquire() uintptr {
	value := w.Load()
	FenceAcquire() // the load, then what it guards
	return value
}

// StoreRelease writes the word after every earlier access.
func (w *Word) StoreRelease(value uintptr) {
	FenceRelease() // what the store publishes, then the store
	w.Store(value)
}

// StoreFenced writes the word before any later access, loads included.
func (w *Word) StoreFenced(value uintptr) {
	w.Store(value)
	Fence() // the store, then later loads
}

// AddAcquire is an Add that comes before any later access.
func (w *Word) AddAcquire(delta uintptr) uintptr {
	old := w.Add(delta)
	FenceAcquire() // the addition, then what it guards
	return old
}

// Increment adds one. Only the counter's own core may call it.
func (c *Counter) Increment() { c.value++ }

// Value returns the count.
func (c *Counter) Value() uintptr { return c.value }
