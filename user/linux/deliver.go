//go:build metal

package main

import (
	"unsafe"

	"golang.org/x/sys/unix"

	"biglock/kernel/abi"
	"biglock/user/linux/internal/cpu"
	"biglock/user/linux/internal/errno"
	"biglock/user/rt"
)

// signalInfo is siginfo_t.
type signalInfo struct {
	signal, _, code int32
	fields          [116 / abi.WordBytes]uintptr
}

func infoFor(signal int, c cause) signalInfo {
	info := signalInfo{signal: int32(signal), code: c.code}
	if faultSet&setOf(signal) != 0 && c.code > 0 {
		info.fields[0] = c.value
	} else { // the sender, its user, and a child's status
		*(*[3]int32)(unsafe.Pointer(&info.fields)) = [3]int32{c.sender, 0, int32(c.value)}
	}
	return info
}

// signalStack is stack_t.
type signalStack struct {
	base  uintptr
	flags int32
	size  uintptr
}

const stackInUse, stackDisabled = 1, 2

func (s signalStack) holds(sp uintptr) bool { return sp > s.base && sp-s.base <= s.size }

// seenFrom returns the stack with the flags that a thread with that stack pointer is told.
func (s signalStack) seenFrom(sp uintptr) signalStack {
	switch s.flags = 0; {
	case s.size == 0:
		s.flags = stackDisabled
	case s.holds(sp):
		s.flags = stackInUse
	}
	return s
}

// A delivery is one call of a handler.
type delivery struct {
	signal int
	cause  cause
	action action
	mask   signalSet // to go back to afterwards
}

// attend does what signals ask of a thread that is in no Linux call.
func (t *Thread) attend(v verdict) {
	if t.state == running {
		if v == proceed && !t.maskIsSaved {
			return
		}
		rt.Check(t.cap().Suspend())
	}
	if v == halt {
		t.core.remove(t, suspended)
		return
	}
	if v == handle {
		space := t.process.space
		space.Lock.Lock()
		t.deliver()
		space.Unlock()
	}
	if t.maskIsSaved {
		t.maskIsSaved = false
		t.setMask(t.savedMask)
	}
	if rt.Check(t.cap().Resume()); t.state != running {
		t.core.add(t)
	}
}

// deliver has a suspended thread run the handler of the first signal that is due.
func (t *Thread) deliver() {
	r := t.registers()
	if t.awaitsReply(r) {
		const patience = 2_000_000
		t.reminder.Start(cpu.Now() + patience)
		return
	}
	d, ok := t.nextDelivery()
	if !ok {
		return
	}
	if d.signal == int(unix.SIGALRM) {
		t.process.renewAlarm()
	}
	top := r.SP - redZone
	if stack := t.signalStack; d.action.flags&flagOnStack != 0 && stack.size != 0 && !stack.holds(r.SP) {
		top = stack.base + stack.size
	}
	rt.Check(t.cap().ReadFPU(rt.Buffer(), &t.core.fpu))
	if t.pushFrame(r, top, &d) < 0 || !t.setRegisters(r) {
		t.crash()
	}
}

// awaitsReply says whether a suspended thread is in a call that another program
// has taken. Changing its registers would abort that, so a handler must wait.
func (t *Thread) awaitsReply(r *abi.Registers) bool {
	return t.process.program.callsChannels && r.Call == uintptr(abi.ErrAborted) && t.afterTrap(r)
}

func (t *Thread) nextDelivery() (d delivery, ok bool) {
	p := t.process
	p.signalLock.Lock()
	defer p.signalLock.Unlock()
	if t.due() != 0 {
		d.signal = t.due().first()
		ok = p.actions[d.signal-1].handler > ignore
	}
	if ok {
		d.cause, d.action, d.mask = t.take(d.signal), p.actions[d.signal-1], t.mask
		if t.maskIsSaved {
			d.mask, t.maskIsSaved = t.savedMask, false
		}
		if t.mask |= d.action.mask; d.action.flags&flagNoDefer == 0 {
			t.mask |= setOf(d.signal)
		}
		if d.action.flags&flagReset != 0 {
			p.actions[d.signal-1].handler = byDefault
		}
	}
	if t.due() != 0 {
		t.task.Wake()
	}
	p.wakeFor(p.pending.set & t.mask)
	return d, ok
}

// crash kills a process whose signal frame cannot be written or read.
func (t *Thread) crash() {
	t.process.signalLock.Lock()
	t.process.end(int(unix.SIGSEGV))
	t.process.signalLock.Unlock()
}

func (t *Thread) sigreturn() int {
	r := t.registers()
	mask, status := t.popFrame(r)
	if status < 0 || !t.setRegisters(r) {
		t.crash()
		return errno.NoResult
	}
	rt.Check(t.cap().WriteFPU(rt.Buffer(), &t.core.fpu))
	t.setMask(mask)
	return errno.NoResult
}

// fault handles any fault but a system call. The thread goes on from the same
// instruction, unless a signal takes it elsewhere.
func (t *Thread) fault(fault abi.Fault, address uintptr, access abi.Access) {
	// Values of si_code.
	const unmapped, forbidden, misaligned, noSuchAddress, illegal, divide, breakpoint = 1, 2, 1, 2, 1, 1, 1
	t.core.answer = answer{verdict: abi.FaultResume}
	switch fault {
	case abi.FaultPage:
		space := t.process.space
		space.Lock.Lock()
		status := space.Fault(address, access)
		space.Unlock()
		switch status {
		case errno.EFAULT:
			t.force(unix.SIGSEGV, unmapped, address)
		case errno.EACCES:
			t.force(unix.SIGSEGV, forbidden, address)
		case errno.ENXIO:
			t.force(unix.SIGBUS, noSuchAddress, address)
		case errno.ENOMEM:
			t.process.program.outOfMemory()
		}
	case abi.FaultProtection:
		t.force(unix.SIGSEGV, byKernel, 0)
	case abi.FaultAlignment:
		t.force(unix.SIGBUS, misaligned, address)
	case abi.FaultBus:
		t.force(unix.SIGBUS, noSuchAddress, address)
	case abi.FaultArithmetic:
		t.force(unix.SIGFPE, divide, t.registers().PC)
	case abi.FaultDebug:
		t.force(unix.SIGTRAP, breakpoint, t.registers().PC)
	default:
		t.force(unix.SIGILL, illegal, t.registers().PC)
	}
}
