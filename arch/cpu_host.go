//go:build !metal

package arch

import "biglock/kernel/abi"

// A CPU on the host is a model of a core. One goroutine at a time plays its
// user mode: it sets the registers of Context and calls Syscall or Raise, and
// it calls Poll wherever an interrupt could arrive. Other cores wait for it to
// answer remote calls, so it must poll for as long as they run.
type CPU struct {
	Context *Context // the current thread
	Machine *Machine
	ID      CoreID
	Trap    Trap

	fast, slow Handler
	raised     [2]Word // IPIs not yet taken, by kind
	deadline   uint64
	loaded     Root
	tlb        map[tlbKey]Entry

	remote
}

// SetHandlers names the kernel's entry points. Each system call goes to fast
// and, if that returns nil, to slow. Every other trap goes to slow.
func (c *CPU) SetHandlers(fast, slow Handler) { c.fast, c.slow = fast, slow }

// InitIdle prepares the Context of a core's idle thread.
func (x *Context) InitIdle(m *Machine) { x.Init(m) }

// restart is what Restart panics with.
type restart struct{}

// Restart abandons this kernel entry, and calls the slow handler afresh.
func (c *CPU) Restart() { panic(restart{}) }

// Attempt runs f again and again until it ends without a Restart.
func (c *CPU) Attempt(f func()) {
	for !completes(f) {
	}
}

func completes(f func()) (completed bool) {
	defer func() {
		if completed {
			return
		}
		if cause := recover(); cause != nil && cause != (restart{}) {
			panic(cause)
		}
	}()
	f()
	return true
}

// Syscall makes the system call that is in the current thread's registers,
// and says whether the fast handler dealt with it.
func (c *CPU) Syscall() (fast bool) {
	c.Context.PC += 2
	var next *Context
	completes(func() { next = c.fast(c) })
	if next == nil {
		c.enterSlow()
		return false
	}
	c.loaded = next.Root
	return true
}

// SlowSyscall is Syscall without the fast handler.
func (c *CPU) SlowSyscall() {
	c.Context.PC += 2
	c.enterSlow()
}

// Raise enters the kernel with a fault or an interrupt.
func (c *CPU) Raise(t Trap) {
	c.Trap = t
	c.enterSlow()
}

// Start enters the kernel for the first time. Unlike a real core, it returns.
func (c *CPU) Start() { c.Raise(Trap{Kind: TrapWake}) }

func (c *CPU) enterSlow() {
	c.Attempt(func() { c.loaded = c.slow(c).Root })
}

// Poll takes one pending IPI or timer interrupt, and says whether there was
// one. In lockstep, a core must be polled dry before its thread does anything.
func (c *CPU) Poll() bool {
	if c.Trap.Kind != TrapSyscall { // stalled in lockstep
		c.enterSlow()
		return true
	}
	for _, kind := range [...]ipi{callIPI, wakeIPI} {
		if c.raised[kind].Load() != 0 && c.raised[kind].Swap(0) != 0 {
			if c.acceptIPI(kind) {
				c.enterSlow()
			}
			return true
		}
	}
	if c.deadline != 0 && c.deadline <= c.Now() {
		c.deadline = 0
		c.Raise(Trap{Kind: TrapTimer})
		return true
	}
	return false
}

// Accept says whether the trap needs the kernel. In the model, all do.
func (c *CPU) Accept() bool { return true }

func (c *CPU) sendIPI(target *CPU, kind ipi) {
	switch {
	case !c.Machine.Lockstep || kind == wakeIPI:
		target.raised[kind].Swap(1)
	case target.Trap.Kind != TrapSyscall: // already waiting for the lock
		target.serve()
	default:
		target.acceptIPI(kind)
	}
}

// Now returns the time since boot in nanoseconds.
func (c *CPU) Now() uint64 { return c.Machine.Time.Load() }

// SetTimer asks for a TrapTimer at the deadline, in place of any earlier one.
func (c *CPU) SetTimer(deadline uint64) {
	if c.deadline = max(deadline, 1); deadline == abi.Forever {
		c.deadline = 0
	}
}

// EndInterrupt lets the interrupt controller go on after a TrapLine.
func (c *CPU) EndInterrupt() {}
