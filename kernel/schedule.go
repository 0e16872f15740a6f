package kernel

import (
	"biglock/kernel/abi"
	"biglock/lock"
)

// Each core runs its own threads: the highest priority first, and equals in
// turn. A thread changes core only when it is told to.
//
// The time slice belongs to the core and not to a thread, so IPC passes it on
// for nothing. When it ends, whichever thread is running goes to the back.
type scheduler struct {
	guard    lock.Object // protects ready and sleepers
	ready    runQueue
	sleepers alarmHeap

	clock clock // written only by its own core
}

type clock struct {
	busy      bool   // the core last chose a thread other than its idle one
	sliceEnd  uint64 // if busy
	idleSince uint64 // if not
	idleTotal uint64
	timer     uint64 // when the timer will go off, or Forever
}

// lockScheduler guards a core's queues. It is the last lock in the order, and
// is held only for a moment.
func (c *Core) lockScheduler(of *Core) {
	c.tx.Lock(&of.guard, lock.RankQueue)
	lock.Read(&c.tx, &of.ready.runIndex)
	lock.Read(&c.tx, &of.sleepers)
}

func (c *Core) unlockScheduler(of *Core) { c.tx.Unlock(&of.guard) }

// enqueue hands a runnable thread to its core. That core may run it at once,
// so this is the last that the caller does to its registers.
func (c *Core) enqueue(t *TCB) {
	home := t.core
	c.lockScheduler(home)
	home.ready.push(&c.tx, t)
	c.unlockScheduler(home)
	c.notify(home)
}

// notify makes a core schedule. The IPI is sent whatever that core is running,
// because its fast path changes threads without telling anyone.
func (c *Core) notify(other *Core) {
	if other != c {
		c.work.wake |= other.CPU.ID.Set()
	}
}

// wake ends t's wait, as the outcome of IPC. On this core it skips the queue
// until schedule has seen whether it can run straight away.
func (c *Core) wake(t *TCB) {
	switch {
	case !t.unblock():
	case t.core == c && c.woken == nil:
		c.woken = t
	default:
		c.enqueue(t)
	}
}

// unschedule takes a runnable thread, which no other core is running, off its core.
func (c *Core) unschedule(t *TCB) {
	if t == c.current() {
		c.setCurrent(c.idle)
		return
	}
	c.lockScheduler(t.core)
	t.core.ready.remove(&c.tx, t)
	c.unlockScheduler(t.core)
}

// schedule ends every slow entry. It chooses among the current thread, the
// woken one and the run queue, and sets the timer.
func (c *Core) schedule() {
	c.lockScheduler(c)
	t, woken := c.current(), c.woken
	if t != c.idle {
		c.inspect(t)
		switch priority := uintptr(t.priority); {
		case c.rotate && c.ready.outranks(priority):
			c.ready.push(&c.tx, t)
			t = c.idle
		case c.ready.outranks(priority+1) || woken != nil && woken.priority > t.priority:
			c.ready.pushFront(&c.tx, t) // preempted, it keeps its turn
			t = c.idle
		}
	}
	if woken != nil {
		if t == c.idle && !c.ready.outranks(uintptr(woken.priority)+1) {
			t = woken
		} else {
			c.ready.push(&c.tx, woken)
		}
	}
	if t == c.idle && !c.ready.empty() {
		t = c.ready.pop(&c.tx)
	}
	alarm := c.sleepers.earliest()
	c.unlockScheduler(c)

	c.setCurrent(t)
	c.keepTime(t != c.idle, alarm)
}

// keepTime accounts for idleness, and makes sure that the timer goes off for
// the alarm and for the end of the slice. A timer that is set too early is
// left alone: the tick does no harm. An idle core gets no other ticks.
func (c *Core) keepTime(busy bool, alarm uint64) {
	k := &c.clock
	lock.Write(&c.tx, k)
	if busy != k.busy {
		now := c.CPU.Now()
		if k.busy = busy; busy {
			k.idleTotal += now - k.idleSince
			k.sliceEnd = now + abi.TimeSlice
		} else {
			k.idleSince = now
		}
	}
	if busy {
		alarm = min(alarm, k.sliceEnd)
	}
	if alarm < k.timer {
		k.timer, c.work.deadline = alarm, alarm
	}
}

// tick handles the timer's interrupt.
func (c *Core) tick() {
	now := c.CPU.Now()
	k := &c.clock
	lock.Write(&c.tx, k)
	k.timer = abi.Forever
	if k.busy && now >= k.sliceEnd {
		c.rotate = true
		k.sliceEnd = now + abi.TimeSlice
	}
	// If more are due than there is time for, the timer goes off again at once.
	for c.step() && c.wakeSleeper(now) {
	}
}

// idleTime returns how long a core has been idle since boot.
func (c *Core) idleTime(of *Core) uint64 {
	k := &of.clock
	lock.Read(&c.tx, k)
	if k.busy {
		return k.idleTotal
	}
	return k.idleTotal + max(c.CPU.Now(), k.idleSince) - k.idleSince
}
