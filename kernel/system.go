package kernel

import (
	"unsafe"

	"biglock/kernel/abi"
	"biglock/lock"
)

// invokeSystem does an operation on the machine as a whole.
func (c *Core) invokeSystem(t *TCB, rights abi.Rights, op abi.Op) abi.Error {
	switch {
	case op == abi.OpPrint && rights&abi.Write != 0:
		return c.print(t)
	case op == abi.OpReadCounters && rights&abi.Read != 0:
		return c.readCounters(t)
	case op == abi.OpExit && rights&abi.Grant != 0:
		if t.Words[0] > 255 {
			return abi.ErrArgument
		}
		c.work.exit, c.work.status = true, t.Words[0]
		return abi.OK
	case op == abi.OpPrint || op == abi.OpReadCounters || op == abi.OpExit:
		return abi.ErrRights
	}
	return abi.ErrOperation
}

// print takes a count of bytes, and then the bytes. The serial line is slow, so
// they are written after the unlock.
func (c *Core) print(t *TCB) abi.Error {
	count := t.Words[0]
	if count > abi.MaxPrintBytes {
		return abi.ErrArgument
	}
	message, err := c.gather(t, abi.WordBytes+count)
	if err != abi.OK {
		return err
	}
	c.text.Reset()
	for _, b := range (*[abi.MaxPrintBytes]byte)(unsafe.Add(message, abi.WordBytes))[:count] {
		c.text.Byte(b)
	}
	c.work.print = true
	return abi.OK
}

func (c *Core) readCounters(t *TCB) abi.Error {
	if t.Words[0] >= uintptr(c.kernel.machine.Cores) {
		return abi.ErrArgument
	}
	of := c.kernel.cores[t.Words[0]]
	*(*abi.Counters)(unsafe.Pointer(&c.payload)) = abi.Counters{
		IdleNanoseconds: c.idleTime(of),
		Entries:         of.entries.Load(),
		IPIs:            of.CPU.IPIs.Load(),
		Shootdowns:      of.CPU.Shootdowns.Load(),
		Stalls:          of.CPU.Stalls.Load(),
		Contended:       of.tx.Count(lock.Contended),
		Commits:         of.tx.Count(lock.Commits),
		Fallbacks:       of.tx.Count(lock.Fallbacks),
		AbortsConflict:  of.tx.Count(lock.AbortsConflict),
		AbortsCapacity:  of.tx.Count(lock.AbortsCapacity),
		AbortsExplicit:  of.tx.Count(lock.AbortsExplicit),
		AbortsSpurious:  of.tx.Count(lock.AbortsSpurious),
		AbortsFallback:  of.tx.Count(lock.AbortsFallback),
	}
	return c.respond(t, unsafe.Sizeof(abi.Counters{}))
}
