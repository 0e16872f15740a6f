//go:build fine

package lock

import (
	"unsafe"

	"biglock/arch"
)

const (
	// Name is the policy's build tag.
	Name = "fine"
	// Safe says whether the policy is correct on more than one core.
	Safe = true
)

// Shared is the big-reader lock. Its readers lock the objects that they use,
// and can count on no object being deleted. Its writer is alone.
type Shared struct {
	lock BigReader
}

// Init makes a zeroed Shared ready.
func (*Shared) Init() {}

// Configure refuses every option.
func (*Shared) Configure(o Options) (problem string) { return o.refuse() }

// An Object is the lock of one kernel object. The zero value is unlocked.
type Object struct {
	ticket Ticket
}

// maxHeld is room for one object of each rank and two more threads. It is a
// power of two, so that a mask can stand in for a bounds check.
const maxHeld = 8

// A Tx is one core's hold on the big-reader lock and on objects.
type Tx struct {
	reader   Reader
	writer   bool // this entry holds the writer lock, or has restarted to get it
	deferred bool // the fast path has left the big-reader lock held
	count    uintptr
	held     [maxHeld]*Object
}

// Init joins a core to s. Cores are joined one at a time, before any enters.
func (t *Tx) Init(s *Shared, cpu *arch.CPU) { t.reader.Init(&s.lock, cpu) }

// Enter takes the reader lock. A restarted entry begins with Resume instead.
func (t *Tx) Enter() { t.reader.AcquireRead() }

// Leave releases every lock that the entry holds.
//
//go:nosplit
func (t *Tx) Leave() {
	if t.writer {
		t.writer = false
		t.reader.ReleaseWrite()
		return
	}
	arch.FenceRelease() // the next holder of any of these must see this entry's writes
	t.passObjects()
	// Release order: an object may be deleted once the reader lock is gone, so
	// the stores to its lock must not come later.
	t.reader.ReleaseRead()
}

func (t *Tx) passObjects() {
	for i := t.count; i != 0; {
		i--
		t.held[i%maxHeld].ticket.pass()
	}
	t.count = 0
}

// Defer releases the objects, and keeps the reader lock for Resume.
//
//go:nosplit
func (t *Tx) Defer() {
	arch.FenceRelease() // this entry's reads must not see the next holder's writes
	t.passObjects()
	t.deferred = true
}

// Resume takes the lock that the entry needs, unless Defer has kept it.
func (t *Tx) Resume() {
	switch {
	case t.deferred:
		t.deferred = false
	case t.writer:
		t.reader.AcquireWrite()
	default:
		t.reader.AcquireRead()
	}
}

// Lock holds o until Leave or Unlock. The audit policy checks the rank.
func (t *Tx) Lock(o *Object, _ Rank) { t.take(o) }

//go:nosplit
func (t *Tx) take(o *Object) {
	if t.writer {
		return
	}
	t.held[t.count%maxHeld] = o
	t.count++
	o.ticket.Acquire(&t.reader.spinner)
}

// LockPair locks two different threads, in address order.
//
//go:nosplit
func (t *Tx) LockPair(a, b *Object) {
	a, b = inOrder(a, b)
	t.take(a)
	t.take(b)
}

// LockThreads locks up to three threads, in address order. b and c may be nil,
// or repeat another.
func (t *Tx) LockThreads(a, b, c *Object) {
	a, b = inOrder(a, b)
	b, c = inOrder(b, c)
	a, b = inOrder(a, b)
	if a != nil {
		t.take(a)
	}
	if b != a {
		t.take(b)
	}
	if c != b {
		t.take(c)
	}
}

func inOrder(a, b *Object) (lower, higher *Object) {
	if uintptr(unsafe.Pointer(a)) > uintptr(unsafe.Pointer(b)) {
		return b, a
	}
	return a, b
}

// Unlock releases o, which the last Lock took.
//
//go:nosplit
func (t *Tx) Unlock(o *Object) {
	if !t.writer {
		t.count--
		o.ticket.Release()
	}
}

// Rare restarts the entry as the writer, unless it is that already.
func (t *Tx) Rare() { t.Exclusive() }

// Exclusive restarts the entry as the writer, unless it is that already. Two
// readers that upgraded in place would wait for each other.
func (t *Tx) Exclusive() {
	if !t.writer {
		t.restartAsWriter()
	}
}

func (t *Tx) restartAsWriter() {
	t.Leave()
	t.writer = true
	t.reader.spinner.cpu.Restart()
}

// Count returns one of this core's statistics. Any core may call it.
func (t *Tx) Count(c Counter) uintptr {
	if c == Contended {
		return t.reader.spinner.waits.Value()
	}
	return 0
}
