package kernel

import (
	"biglock/kernel/abi"
	"biglock/lock"
)

// A Notification is a word of flags that can be signalled without blocking.
// A signal is pending only while no thread could take it: none waits, and the
// bound thread is neither receiving nor sleeping.
type Notification struct {
	guard lock.Object // protects signals
	signals
}

type signals struct {
	pending bool
	bits    uintptr // the badges of the pending signals, ORed
	waiters threadQueue
	bound   *TCB
}

func (c *Core) lockNotification(n *Notification) {
	c.tx.Lock(&n.guard, lock.RankNotification)
	lock.Write(&c.tx, &n.signals)
}

// take consumes the pending signals.
func (n *Notification) take() uintptr {
	bits := n.bits
	n.pending, n.bits = false, 0
	return bits
}

func (c *Core) sysSignal(t *TCB) abi.Error {
	s, err := c.lookUpKind(t, abi.Cap(t.Cap), abi.KindNotification, abi.Write)
	if err == abi.OK {
		c.signal(s.notification(), s.badge)
	}
	return err
}

func (c *Core) signal(n *Notification, badge uintptr) {
	c.lockNotification(n)
	if t := n.waiters.head; t != nil {
		c.lockThread(t)
		n.waiters.pop(t)
		c.deliver(t, badge, 0)
		c.wake(t)
	} else if t := n.bound; t != nil && c.lockIfListening(t) {
		c.detach(t)
		c.deliver(t, badge, abi.Notified)
		c.wake(t)
	} else {
		n.pending = true
		n.bits |= badge
	}
}

// lockIfListening says whether a bound thread is receiving or sleeping, and if
// so has locked what is needed to interrupt it.
//
// Its endpoint comes before it in the lock order, so the thread must be let go
// in between. Meanwhile it may stop receiving, but it cannot start again: that
// takes the notification's lock, which the caller holds.
func (c *Core) lockIfListening(t *TCB) bool {
	c.tx.Lock(&t.guard, lock.RankThread)
	c.inspect(t)
	if t.state == receiving {
		e := t.endpoint
		c.tx.Unlock(&t.guard)
		c.lockEndpoint(e)
		c.tx.Lock(&t.guard, lock.RankThread)
	}
	if t.state != receiving && t.state != sleeping {
		return false
	}
	c.edit(t)
	return true
}

// sysWait is wait and poll.
func (c *Core) sysWait(t *TCB, call abi.Syscall) abi.Error {
	s, err := c.lookUpKind(t, abi.Cap(t.Cap), abi.KindNotification, abi.Read)
	if err != abi.OK {
		return err
	}
	n := s.notification()
	c.lockNotification(n)
	switch {
	case n.pending:
		c.deliver(t, n.take(), 0)
		return abi.OK
	case call == abi.SysPoll:
		return abi.ErrWouldBlock
	}
	c.lockThread(t)
	t.notification = n
	n.waiters.push(&c.tx, t)
	c.block(t, waiting)
	return unfinished
}

func (c *Core) bind(t, target *TCB) abi.Error {
	s, err := c.lookUpKind(t, abi.Cap(t.Words[0]), abi.KindNotification, abi.Read)
	if err != abi.OK {
		return err
	}
	n := s.notification()
	lock.Write(&c.tx, &n.signals)
	if target.bound != nil || n.bound != nil {
		return abi.ErrBusy
	}
	target.bound, n.bound = n, target
	if n.pending { // the thread may be listening already
		c.signal(n, n.take())
	}
	return abi.OK
}

func (c *Core) unbind(t *TCB) {
	lock.Write(&c.tx, &t.bound.signals)
	t.bound.bound = nil
	t.bound = nil
}
