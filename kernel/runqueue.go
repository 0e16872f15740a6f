package kernel

import (
	"math/bits"

	"biglock/arch"
	"biglock/kernel/abi"
	"biglock/lock"
)

// A runQueue holds a core's runnable threads, less the one that is running.
// Every operation takes the same time however many there are.
type runQueue struct {
	runIndex
	byPriority [abi.MaxPriority + 1]threadQueue
}

// A runIndex says which priorities have threads.
type runIndex struct {
	top    arch.Word // the highest, or 0; the fast path reads it without the guard
	groups uint8     // bit g: levels[g] is not zero
	levels [8]uint32 // bit p%32 of levels[p/32]: priority p
}

func (q *runQueue) empty() bool { return q.groups == 0 }

// outranks says whether a thread here has a priority of at least p.
func (q *runQueue) outranks(p uintptr) bool { return !q.empty() && q.top.Load() >= p }

func (q *runQueue) push(tx *lock.Tx, t *TCB) { q.open(tx, t.priority).push(tx, t) }

func (q *runQueue) pushFront(tx *lock.Tx, t *TCB) { q.open(tx, t.priority).pushFront(tx, t) }

// open returns the queue of a priority that is about to get a thread.
func (q *runQueue) open(tx *lock.Tx, priority uint8) *threadQueue {
	lock.Write(tx, &q.runIndex)
	lock.Write(tx, &q.byPriority[priority])
	q.levels[priority/32] |= 1 << (priority % 32)
	q.groups |= 1 << (priority / 32)
	q.top.Store(max(q.top.Load(), uintptr(priority)))
	return &q.byPriority[priority]
}

// pop removes the thread that is next, from a queue that is not empty.
func (q *runQueue) pop(tx *lock.Tx) *TCB {
	priority := uint8(q.top.Load())
	t := q.byPriority[priority].head
	q.remove(tx, t)
	return t
}

func (q *runQueue) remove(tx *lock.Tx, t *TCB) {
	priority := t.priority
	lock.Write(tx, &q.runIndex)
	lock.Write(tx, &q.byPriority[priority])
	q.byPriority[priority].remove(tx, t)
	if q.byPriority[priority].head != nil {
		return
	}
	if q.levels[priority/32] &^= 1 << (priority % 32); q.levels[priority/32] == 0 {
		q.groups &^= 1 << (priority / 32)
	}
	top := 0
	if !q.empty() {
		group := bits.Len8(q.groups) - 1
		top = group*32 + bits.Len32(q.levels[group]) - 1
	}
	q.top.Store(uintptr(top))
}
