package lock

import "biglock/arch"

// A CLH is Craig, Landin and Hagersten's queue lock. Cores get it in the order
// in which they asked, and each waits on a cache line of its own: the node of
// the core ahead of it.
type CLH struct {
	tail arch.Pointer[clhNode] // the node of the last core to ask
	_    [arch.CacheLine - wordSize]byte

	nodes [arch.MaxCores + 1]clhNode
}

type clhNode struct {
	busy arch.Word // cleared to hand the lock to the core that watches this node
	_    [arch.CacheLine - wordSize]byte
}

// A Waiter is one core's handle on a CLH lock.
type Waiter struct {
	tail   *arch.Pointer[clhNode]
	queued *clhNode // what the next core in the queue watches
	spare  *clhNode // the predecessor's node, which this core will queue next
	cpu    *arch.CPU
	waits  arch.Counter
}

// Init makes the lock ready, and free.
func (l *CLH) Init() {
	l.tail.Init(&l.nodes[arch.MaxCores])
}

// Init gives a core its handle on l.
func (w *Waiter) Init(l *CLH, cpu *arch.CPU) {
	w.tail = &l.tail
	w.spare = &l.nodes[cpu.ID]
	w.spare.busy.Store(1)
	w.cpu = cpu
}

// Acquire waits for the lock.
func (w *Waiter) Acquire() {
	inline(w.spare, func(node *clhNode) {
		w.queued = node
		w.spare = w.tail.Swap(node)
		if w.spare.busy.Load() != 0 {
			w.wait()
		}
		// The predecessor's node is now this core's. Marking it here, not just
		// before it is queued, saves a barrier: the one in Release keeps the
		// mark ahead of the next Swap.
		w.spare.busy.Store(1)
		arch.FenceAcquire() // this holder must see all that the last one wrote
	})
}

//go:noinline
func (w *Waiter) wait() {
	w.waits.Increment()
	for w.spare.busy.Load() != 0 {
		w.cpu.Relax()
	}
}

// Release hands the lock to the next core in the queue.
func (w *Waiter) Release() {
	arch.FenceRelease() // the next holder must see all that this one wrote
	w.queued.busy.Store(0)
}
