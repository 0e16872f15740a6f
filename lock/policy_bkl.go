//go:build !fine && !rtm && !none && !audit

package lock

import "biglock/arch"

const (
	// Name is the policy's build tag.
	Name = "bkl"
	// Safe says whether the policy is correct on more than one core.
	Safe = true
)

// Shared is the big kernel lock.
type Shared struct {
	lock CLH
}

// Init makes a zeroed Shared ready.
func (s *Shared) Init() { s.lock.Init() }

// A Tx is one core's place in the queue for the big lock.
type Tx struct {
	waiter   Waiter
	deferred bool // the fast path has left the lock held for the slow path
}

// Init joins a core to s. Every core is joined before any enters.
func (t *Tx) Init(s *Shared, cpu *arch.CPU) { t.waiter.Init(&s.lock, cpu) }

// Enter takes the big lock.
func (t *Tx) Enter() { t.waiter.Acquire() }

// Leave releases the big lock.
func (t *Tx) Leave() { t.waiter.Release() }

// Defer keeps the big lock for Resume.
func (t *Tx) Defer() { t.deferred = true }

// Resume takes the big lock, unless Defer has kept it.
func (t *Tx) Resume() {
	if !t.deferred {
		t.Enter()
	}
	t.deferred = false
}

// Exclusive does nothing: the holder of the big lock is always alone.
func (*Tx) Exclusive() {}

// Count returns one of this core's statistics. Any core may call it.
func (t *Tx) Count(c Counter) uintptr {
	if c == Contended {
		return t.waiter.waits.Value()
	}
	return 0
}
