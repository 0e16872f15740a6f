//go:build metal

package arch

import "biglock/kernel/abi"

// The vectors that Accept sees.
const (
	vectorUndefined = 1 + iota
	vectorFetchAbort
	vectorDataAbort
	vectorInterrupt
)

func readDataFault() (status, address uintptr)
func readFetchFault() (status, address uintptr)

// linkOffset returns how far a trap's return address is past the instruction
// to go on from (ARMv7-A manual, table B1-7).
func linkOffset(vector, flags uintptr) uintptr {
	switch vector {
	case vectorUndefined:
		return instructionAlignment(flags)
	case vectorDataAbort:
		return 8
	}
	return 4
}

// Accept works out c.Trap, before the lock is taken, and says whether the
// kernel is needed. Calling it again, after a restart, changes nothing.
func (c *CPU) Accept() bool {
	vector, x := c.vector, c.Context
	if vector == 0 {
		return true
	}
	c.vector = 0
	x.PC -= linkOffset(vector, x.Flags)
	f := Fault{Cause: abi.FaultInstruction, Address: x.PC}
	switch vector {
	case vectorInterrupt:
		return c.acceptInterrupt()
	case vectorUndefined:
		if x.fpuLive == 0 { // if that was not the cause, it comes back
			x.fpuLive = fpuEnabled
			return false
		}
	case vectorFetchAbort:
		status, address := readFetchFault()
		f = c.decodeAbort(status, address, abi.Executable)
	case vectorDataAbort:
		const write = 1 << 11
		status, address := readDataFault()
		if f = c.decodeAbort(status, address, abi.ReadOnly); f.Cause == abi.FaultPage && status&write != 0 {
			f.Detail = uintptr(abi.Writable)
		}
	}
	c.Trap = Trap{Kind: TrapFault, Fault: f}
	return true
}

// decodeAbort reads a fault status (table B3-23).
func (c *CPU) decodeAbort(status, address uintptr, access abi.Access) Fault {
	switch status&0xf | status>>6&0x10 {
	case 0b00101, 0b00111, 0b01101, 0b01111: // translation and permission
		return Fault{Cause: abi.FaultPage, Address: address, Detail: uintptr(access)}
	case 0b00001:
		return Fault{Cause: abi.FaultAlignment, Address: address}
	case 0b00010: // BKPT, which records no address
		return Fault{Cause: abi.FaultDebug, Address: c.Context.PC}
	}
	return Fault{Cause: abi.FaultBus, Address: address}
}

// crash is the state of the kernel at a trap.
type crash struct {
	vector, pc, sp, lr, r3 uintptr
}

// check corrects the pc, and returns which of the compiler's checks failed, or
// 0. The builder puts its code in a UDF.
func (f *crash) check() abi.Check {
	const udf = 0xe7f0_00f0
	f.pc -= linkOffset(f.vector, 0)
	if f.vector != vectorUndefined || peek(f.pc)&^0xf != udf {
		return 0
	}
	return abi.Check(peek(f.pc) & 0xf)
}

func (f *crash) panicValue() (kind, data uintptr) { return peek(f.sp + 4), peek(f.sp + 8) }

func (f *crash) describe(text *Text) {
	text.String("unexpected trap: ")
	switch f.vector {
	case vectorDataAbort:
		_, address := readDataFault()
		text.String("page fault at ").Hex(address)
	case vectorFetchAbort:
		text.String("page fault at ").Hex(f.pc)
	default:
		text.String("undefined instruction")
	}
}

// unwind has no frame pointers to follow. But a Go function that has a frame
// starts by pushing its return address and the whole frame in one instruction,
// which can be found by reading backwards.
func (f *crash) unwind(m *Machine, stack *stackBounds, check abi.Check, callers *[maxFrames]uintptr) []uintptr {
	pc, n := f.pc, 0
	if check != 0 || m.isFrameless(pc, f.lr) {
		pc, callers[0], n = f.lr, f.lr, 1
	}
	if check == abi.CheckStack { // the prologue has put its own return address in R3
		pc, callers[1], n = f.r3, f.r3, 2
	}
	for sp := f.sp; n < maxFrames && stack.holds(sp, 4); n++ {
		push, size := m.findPush(pc)
		if push == 0 {
			break
		}
		pc, sp = peek(sp), sp+size
		callers[n] = pc
	}
	return callers[:n]
}

// findPush returns the address of the last "MOVW.W R14, -size(R13)" before pc, or 0.
func (m *Machine) findPush(pc uintptr) (address, size uintptr) {
	const push = 0xe52d_e000
	for address = pc - 4; m.inText(address); address -= 4 {
		if peek(address)&^0xfff == push {
			return address, peek(address) & 0xfff
		}
	}
	return 0, 0
}

// isFrameless says whether pc is in a function that has pushed nothing: the
// call before lr went to somewhere after the last push.
func (m *Machine) isFrameless(pc, lr uintptr) bool {
	if !m.inText(pc) || pc%4 != 0 {
		return true
	}
	const branchAndLink = 0xeb
	if !m.inText(lr) || peek(lr-4)>>24 != branchAndLink {
		return false
	}
	target := lr + 4 + uintptr(int32(peek(lr-4))<<8>>6)
	push, _ := m.findPush(pc)
	return push < target && target <= pc
}
