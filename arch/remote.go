package arch

// Remote calls make other cores drop translations, or stop using a thread.
// Only the core that holds the kernel exclusively may make one, so there is
// one request for the whole machine. It waits for the answers with the lock
// held. The cores that it calls may be waiting for that lock with interrupts
// off, so every spin loop serves calls, through Relax.

// WholeSpace is the address of a shootdown that covers every address.
const WholeSpace = ^uintptr(0)

// request holds the arguments of the remote call in progress.
type request struct {
	asid    Word
	address Word
}

// The values of a mailbox.
const (
	noCall = iota
	shootdownCall
	stallCall
)

// remote is a core's end of remote calls.
type remote struct {
	_       [CacheLine]byte
	mailbox Word // set by the caller, cleared by this core when it is done

	// Counts of what this core has received.
	IPIs, Shootdowns, Stalls Word
	_                        [CacheLine]byte
}

type ipi uint8

const (
	wakeIPI ipi = iota
	callIPI
)

// Wake makes each of the cores enter the kernel and schedule.
func (c *CPU) Wake(cores CoreSet) {
	for cores != 0 {
		c.sendIPI(c.Machine.cpus[cores.Take()], wakeIPI)
	}
}

// Shootdown returns once none of the cores, which may include this one, has
// a translation for the page at address.
func (c *CPU) Shootdown(cores CoreSet, asid ASID, address uintptr) {
	if cores&c.ID.Set() != 0 {
		c.flushTLB(asid, address)
	}
	c.Machine.request.asid.Store(uintptr(asid))
	c.Machine.request.address.Store(address)
	c.call(cores&^c.ID.Set(), shootdownCall)
}

// Stall returns once the other core has saved its thread's registers, has
// left that thread's address space, and waits for the kernel's lock. Its Trap
// then says what it came in for.
func (c *CPU) Stall(other CoreID) { c.call(other.Set(), stallCall) }

func (c *CPU) call(cores CoreSet, call uintptr) {
	for rest := cores; rest != 0; {
		target := c.Machine.cpus[rest.Take()]
		// Release order: the arguments, and the page tables, come first.
		target.mailbox.StoreRelease(call)
		c.sendIPI(target, callIPI)
	}
	for rest := cores; rest != 0; {
		target := c.Machine.cpus[rest.Take()]
		// Acquire order: a stalled core's saved registers are read next.
		for target.mailbox.LoadAcquire() != noCall {
			c.Relax()
		}
	}
}

// Relax is one turn of a spin loop.
func (c *CPU) Relax() {
	c.Machine.haltIfStopping()
	c.serve()
	Pause()
}

// serve answers a remote call, if there is one, and says whether it was a stall.
func (c *CPU) serve() bool {
	// Acquire order: see the arguments that came with the call.
	call := c.mailbox.LoadAcquire()
	switch call {
	case noCall:
		return false
	case shootdownCall:
		r := &c.Machine.request
		c.flushTLB(ASID(r.asid.Load()), r.address.Load())
		c.Shootdowns.Advance()
	case stallCall:
		c.LeaveSpace()
		c.Stalls.Advance()
	}
	// Release order: the caller goes on only after all the above.
	c.mailbox.StoreRelease(noCall)
	return call == stallCall
}

// acceptIPI handles an interrupt from another core, and says whether the
// kernel must be entered. A shootdown needs no lock, and nor does the late
// interrupt of a call that a spin loop has already served.
func (c *CPU) acceptIPI(kind ipi) bool {
	c.Machine.haltIfStopping()
	c.IPIs.Advance()
	c.Trap.Kind = TrapWake // before serve: a stall's caller looks at it
	if c.serve() || kind == wakeIPI {
		return true
	}
	c.Trap.Kind = TrapSyscall
	return false
}
