//go:build explore && !metal

package arch

import "unsafe"

// A Memory carries out the relaxed operations and fences of all cores. The
// interleaving explorer is one. Each method is given the place that holds the
// word's newest value.
type Memory interface {
	Load(place *uintptr) uintptr
	Store(place *uintptr, value uintptr)
	Swap(place *uintptr, value uintptr) uintptr
	Add(place *uintptr, delta uintptr) uintptr
	// SwapAddress is a Swap of the addresses of objects of the given size.
	SwapAddress(place *uintptr, address, size uintptr) uintptr

	Fence()
	FenceAcquire()
	FenceRelease()
	Pause()
	Declaration()
}

var memory Memory = plainMemory{}

// UseMemory hands every operation on a Word to m. With nil they act at once,
// which is right only while a single goroutine uses them.
func UseMemory(m Memory) {
	if memory = m; m == nil {
		memory = plainMemory{}
	}
}

// Load reads the word.
func (w *Word) Load() uintptr { return memory.Load(&w.value) }

// Store writes the word.
func (w *Word) Store(value uintptr) { memory.Store(&w.value, value) }

// Swap writes the word and returns what it held.
func (w *Word) Swap(value uintptr) uintptr { return memory.Swap(&w.value, value) }

// Add adds to the word and returns what it held.
func (w *Word) Add(delta uintptr) uintptr { return memory.Add(&w.value, delta) }

// AddOne is Add(1).
func (w *Word) AddOne() uintptr { return w.Add(1) }

// Advance adds one to a word that no other core is writing.
func (w *Word) Advance() { w.Store(w.Load() + 1) }

// Swap replaces the pointer and returns what it held. It is relaxed.
func (p *Pointer[T]) Swap(target *T) *T {
	old := memory.SwapAddress(&p.word.value, uintptr(unsafe.Pointer(target)), unsafe.Sizeof(*target))
	return (*T)(pointerTo(old))
}

// Fence keeps every earlier access before every later one.
func Fence() { memory.Fence() }

// FenceAcquire keeps earlier loads before every later access.
func FenceAcquire() { memory.FenceAcquire() }

// FenceRelease keeps every earlier access before later stores.
func FenceRelease() { memory.FenceRelease() }

// Pause ends one turn of a spin loop.
func Pause() { memory.Pause() }

// Declaration marks a place where the kernel is about to touch shared state.
func Declaration() { memory.Declaration() }

// DedicateHostCores does nothing: the explorer runs one core at a time.
func DedicateHostCores(bool) {}

type plainMemory struct{}

func (plainMemory) Load(place *uintptr) uintptr         { return *place }
func (plainMemory) Store(place *uintptr, value uintptr) { *place = value }

func (plainMemory) Swap(place *uintptr, value uintptr) (old uintptr) {
	old, *place = *place, value
	return old
}

func (m plainMemory) Add(place *uintptr, delta uintptr) uintptr { return m.Swap(place, *place+delta) }

func (m plainMemory) SwapAddress(place *uintptr, address, _ uintptr) uintptr {
	return m.Swap(place, address)
}

func (plainMemory) Fence()        {}
func (plainMemory) FenceAcquire() {}
func (plainMemory) FenceRelease() {}
func (plainMemory) Declaration()  {}

func (plainMemory) Pause() {
	panic("arch: a core waits, but no other is running; under the tag explore, run cores with explore.Run")
}
