//go:build metal

package main

import (
	"biglock/kernel/abi"
	"biglock/user/internal/random"
	"biglock/user/rt"
	"biglock/user/sys"
)

const (
	kernelText   = 0xffff_ffff_8020_1000
	kernelWindow = 0xffff_8000_0020_1000 // the same memory
	nonCanonical = 1 << 47

	privilegedFault = abi.FaultProtection

	// Bits of RFLAGS (Intel SDM volume 1, section 3.4.3).
	trapFlag, directionFlag, alignmentFlag = 1 << 8, 1 << 10, 1 << 18

	probeFlags      = 0x8d5 | directionFlag | alignmentFlag | 1<<21 // with the arithmetic flags and ID
	privilegedFlags = 3<<12 | 1<<14 | 1<<17 | 3<<19                 // IOPL, NT, VM, VIF and VIP
)

var divideCode, portCode, interruptCode, clearFSCode uintptr

// hasExtendedVectors says whether threads may use AVX.
func hasExtendedVectors() bool

func tally(r *abi.Registers) *uintptr { return &r.R12 }

func linuxArguments(r *abi.Registers) [6]*uintptr {
	return [...]*uintptr{&r.Words[0], &r.Words[1], (*uintptr)(&r.Info), &r.R10, &r.Words[2], &r.Words[3]}
}

func linuxResult(r *abi.Registers) uintptr { return r.Call }

// allowSyscallChanges allows for SYSCALL, which puts the PC in RCX and the flags in R11.
func allowSyscallChanges(want, got *abi.Registers) {
	check(got.RCX-callAction < 16, "RCX holds the PC")
	got.R11 &= probeFlags
	want.RCX, want.R11 = got.RCX, want.Flags
}

// vectors is an FXSAVE area (Intel SDM volume 1, section 10.5.1), and then the
// upper halves of the YMM registers.
type vectors struct {
	control, status uint16
	tags            uint8
	_               [19]byte
	mxcsr, _        uint32
	x87             [8][16]byte
	xmm             [256]byte
	_               [96]byte
	upper           [256]byte
}

func (v *vectors) reset() { *v = vectors{control: 0x037f, mxcsr: 0x1f80} }

func (v *vectors) randomize(source random.Source) {
	v.reset()
	rounding := uint16(source%3 + 1)
	v.control |= rounding << 10
	v.mxcsr |= uint32(rounding) << 13
	v.status, v.tags = rounding<<8, 0xff
	for i := range v.x87 {
		fillBytes(v.x87[i][:10], &source)
	}
	fillBytes(v.xmm[:], &source)
	if hasExtendedVectors() {
		fillBytes(v.upper[:], &source)
	}
}

func (v *vectors) expect(want *vectors) {
	expectBytes(v.xmm[:], want.xmm[:], "the XMM registers")
	expectBytes(v.upper[:], want.upper[:], "the YMM registers' upper halves")
	for i := range v.x87 {
		expectBytes(v.x87[i][:10], want.x87[i][:10], "an x87 register")
	}
	check(v.control == want.control && v.status == want.status && v.tags == want.tags, "the x87 words are intact")
	equal(v.mxcsr, want.mxcsr, "MXCSR")
}

var processorTests = []test{
	{"YMMRegistersAreKeptApart", func() {
		if !hasExtendedVectors() {
			skip("needs AVX")
		}
		// The two differ only in what FXSAVE leaves out.
		a, b := newProbe(0, 1), newProbe(0, 1)
		clear(b.wantVectors.upper[:])
		a.spin()
		b.spin()
		a.release()
		b.release()
	}},
	{"NonCanonicalThreadPointerIsRefused", func() {
		expect(newBare(0).WriteRegisters(rt.Buffer(), &abi.Registers{ThreadPointer: nonCanonical}), abi.ErrArgument)
		expect(sys.SetThreadPointer(nonCanonical), abi.ErrArgument)
	}},
	{"NonCanonicalAddressesAreProtectionFaults", func() {
		expectFault(faultOf(loadCode, nonCanonical), abi.FaultProtection)
		expectFault(faultOf(jumpCode, nonCanonical), abi.FaultProtection)
	}},
	{"LoadingFSDoesNotDisturbAnotherThread", func() {
		p := newProbe(0, 1)
		p.spin()
		newBare(0).start(abi.Registers{PC: clearFSCode, ThreadPointer: p.pointee}).finish()
		p.release()
	}},
	{"DirectionAndAlignmentFlagsDoNotReachTheKernel", func() {
		b, frame, e := newBare(0), newFrame(), newEndpoint()
		ok(b.SetBuffer(frame, 0))
		buffer := rt.At[sys.Message](addressOf(view(frame)))
		for i := range buffer.Words {
			buffer.Words[i] = uintptr(i)
		}
		r := calling(abi.SysSend, e.Cap, 0, 1, 2, 3)
		r.Info, r.Flags = abi.MaxWords, directionFlag|alignmentFlag
		b.start(r)
		for i, word := range receive(e).Words[:] {
			equal(word, uintptr(i), "a word that the kernel copied")
		}
		equal(b.finish().Flags&r.Flags, r.Flags, "the flags afterwards")
	}},
	{"TrapFlagStepsOverASystemCall", func() {
		b, r := newBare(farCore()), calling(abi.SysYield, 0)
		r.Flags = trapFlag
		m, steps := b.start(r).fault(), 0
		for ; abi.Fault(m.Label()) == abi.FaultDebug; steps++ {
			check(m.Words[abi.FaultPC]-syscallCode < 16, "the step ends in user code")
			ok(b.faults.ReplyReceive(message(abi.FaultResume)))
		}
		expectFault(m, abi.FaultInstruction)
		check(steps >= 2, "it stepped before and after the call")
		equal(b.registers().R12, 2, "the count of instructions around the call")
	}},
	{"ReservedFPUBitsCannotBeWritten", func() {
		var fpu sys.FPU
		for i := range fpu {
			fpu[i] = 0xff
		}
		fpu[2], fpu[3] = 0, 0 // no x87 exception is pending
		p := newProbe(0, 1)
		ok(p.WriteFPU(rt.Buffer(), &fpu))
		p.begin(storeAction, 0)
		p.finish()
		equal(p.gotVectors.mxcsr>>18, 0, "the reserved bits of MXCSR")
		equal(p.gotVectors.xmm[0], 0xff, "a byte of XMM0")
	}},
	{"DivisionByZeroIsAnArithmeticFault", func() { expectFault(faultOf(divideCode), abi.FaultArithmetic) }},
	{"SoftwareCannotRaiseAnInterrupt", func() { expectFault(faultOf(interruptCode), abi.FaultProtection) }},
	{"PortInstructionsFault", func() { expectFault(faultOf(portCode), abi.FaultProtection) }},
	{"PortCapabilityReadsAndWritesADevice", func() {
		const scratch = 0x3ff // a register of COM1 that does nothing else
		ports := narrowPorts(scratch, 1)
		for _, value := range [...]uint32{0x5a, 0xa5} {
			ok(ports.Out(scratch, 1, value))
			equal(must(ports.In(scratch, 1)), value, "the register")
		}
	}},
	{"PortCapabilityCoversOnlyItsRange", func() {
		ports := narrowPorts(0x3ff, 1)
		expect(errorOf(ports.In(0x3fe, 1)), abi.ErrRights)
		expect(errorOf(ports.In(0x3ff, 2)), abi.ErrRights)
		expect(ports.Out(0x400, 1, 0), abi.ErrRights)
		expect(ports.Out(0x3ff, 3, 0), abi.ErrArgument)
	}},
}
