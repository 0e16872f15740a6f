package lock

import "biglock/arch"

// A Ticket is a spin lock that serves cores in the order in which they asked.
// It is small enough to put in every object, but all its waiters watch one
// word. The zero value is free.
type Ticket struct {
	next    arch.Word // the next ticket to hand out
	serving arch.Word // the ticket of the holder; only the holder writes it
}

// A Spinner is a core that may have to wait.
type Spinner struct {
	cpu   *arch.CPU
	waits arch.Counter
}

// Acquire waits for the lock.
func (l *Ticket) Acquire(s *Spinner) {
	l.await(l.next.AddOne(), s)
	arch.FenceAcquire() // this holder must see all that the last one wrote
}

// await returns when the ticket is served. It has no barrier, so that several
// locks can share one.
func (l *Ticket) await(ticket uintptr, s *Spinner) {
	if l.serving.Load() != ticket {
		l.wait(ticket, s)
	}
}

//go:noinline
func (l *Ticket) wait(ticket uintptr, s *Spinner) {
	s.waits.Increment()
	for l.serving.Load() != ticket {
		s.cpu.Relax()
	}
}

// Release hands the lock to the next ticket.
func (l *Ticket) Release() {
	arch.FenceRelease() // the next holder must see all that this one wrote
	l.serving.Advance()
}
