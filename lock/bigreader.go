package lock

import "biglock/arch"

// A BigReader is a reader-writer lock for data that is seldom written. A reader
// raises a flag of its own, and so writes no shared cache line. A writer raises
// the common flag, and waits for every reader's to fall.
//
// Writers queue, and a reader that meets a writer joins the same queue, so
// neither kind can starve the other. The zero value is free.
type BigReader struct {
	writing arch.Word // a writer holds the lock, or is waiting for readers
	_       [arch.CacheLine - wordSize]byte

	queue Ticket
	_     [arch.CacheLine - 2*wordSize]byte

	readers [arch.MaxCores]*Reader
	joined  int
}

// A Reader is one core's handle on a BigReader, for writing as well as reading.
// It belongs on that core's own cache lines.
type Reader struct {
	reading arch.Word
	lock    *BigReader
	spinner Spinner
}

// Init gives a core its handle on l. Cores join one at a time, before any uses
// the lock.
func (r *Reader) Init(l *BigReader, cpu *arch.CPU) {
	r.lock = l
	r.spinner.cpu = cpu
	l.readers[l.joined] = r
	l.joined++
}

// AcquireRead waits until no writer holds the lock.
func (r *Reader) AcquireRead() {
	inline(r, func(r *Reader) {
		// Full fence: of a reader and a writer that arrive together, at least
		// one must see the other's flag.
		r.reading.StoreFenced(1)
		if r.lock.writing.Load() != 0 {
			r.queueBehindWriter()
		}
		arch.FenceAcquire() // this reader must see all that the last writer wrote
	})
}

//go:noinline
func (r *Reader) queueBehindWriter() {
	// The writer may take this store, not the last ReleaseRead's, as its sign
	// to go on. The fence in AcquireRead has put the earlier section before it.
	r.reading.Store(0)
	r.lock.queue.Acquire(&r.spinner)
	r.reading.Store(1) // the next writer sees it, by way of the queue
	r.lock.queue.Release()
}

// ReleaseRead ends a read section.
func (r *Reader) ReleaseRead() {
	arch.FenceRelease() // a writer must see all that this reader did
	r.reading.Store(0)
}

// AcquireWrite waits until this core is alone. The core must not be reading.
func (r *Reader) AcquireWrite() {
	l := r.lock
	l.queue.Acquire(&r.spinner)
	l.writing.StoreFenced(1) // pairs with the full fence in AcquireRead
	for _, other := range l.readers[:l.joined] {
		if other != r && other.reading.Load() != 0 {
			r.waitFor(other)
		}
	}
	arch.FenceAcquire() // this writer must see all that the readers did
}

func (r *Reader) waitFor(other *Reader) {
	r.spinner.waits.Increment()
	for other.reading.Load() != 0 {
		r.spinner.cpu.Relax()
	}
}

// ReleaseWrite ends a write section.
//
//go:noinline
func (r *Reader) ReleaseWrite() {
	// Release order: a reader that does not queue sees only this store.
	r.lock.writing.StoreRelease(0)
	r.lock.queue.Release()
}
