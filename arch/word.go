package arch

import "unsafe"

// A Word is a cell that cores share without holding a lock. The zero value
// holds zero.
//
// Each operation is named for the order that it keeps. One with no order in
// its name is relaxed: it is indivisible, but other cores may see it before or
// after its neighbours in the program.
//
//	Load, Store              relaxed
//	Swap, Add, AddOne        relaxed, and return the old value
//	Advance                  a Load and a Store, for a word with one writer
//	LoadAcquire, AddAcquire  later accesses stay after it
//	StoreRelease             earlier accesses stay before it
//	StoreFenced              a Store and then a Fence
//
// FenceAcquire turns the loads before it into acquires, and FenceRelease turns
// the stores after it into releases, so that several can share one barrier.
// Fence does both, and also keeps earlier stores before later loads.
type Word struct {
	value uintptr
}

// A Pointer is a shared cell that holds an address. An access through a
// pointer that was read from it stays after that read, with no barrier: every
// supported processor respects address dependencies.
//
// A Pointer does not keep its target alive on the host.
type Pointer[T any] struct {
	word Word
}

// Init sets the pointer before any other core can see it.
func (p *Pointer[T]) Init(target *T) {
	p.word.value = uintptr(unsafe.Pointer(target))
}

// pointerTo is the inverse of the conversion in Init.
func pointerTo(address uintptr) unsafe.Pointer {
	return *(*unsafe.Pointer)(unsafe.Pointer(&address))
}

// A Counter is a statistic that one core writes and any core may read. It
// orders nothing, so the interleaving explorer ignores it.
type Counter struct {
	value uintptr
}
