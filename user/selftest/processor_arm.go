//go:build metal

package main

import (
	"biglock/kernel/abi"
	"biglock/user/internal/random"
	"biglock/user/root"
	"biglock/user/rt"
)

const (
	kernelText   = 0x9010_1000
	kernelWindow = 0x9000_4000

	privilegedFault = abi.FaultInstruction

	// Bits of the CPSR (ARMv7-A manual, section B1.3.3).
	thumbFlag, bigEndianFlag = 1 << 5, 1 << 9

	probeFlags      = 0xf80f_0000         // N, Z, C, V, Q and GE
	privilegedFlags = 0x13 | 1<<7 | 1<<24 // supervisor mode, interrupts off, and Jazelle
)

var (
	exclusiveCode  uintptr // loads exclusively, makes a system call, and puts a store's status in the tally
	misalignedCode uintptr
	thumbCode      uintptr // syscallCode, in four Thumb instructions
	thumbLoadCode  uintptr // loadCode, in two
)

// hasExtendedVectors is false: every Cortex-A9 here has the same 32 registers.
func hasExtendedVectors() bool { return false }

func tally(r *abi.Registers) *uintptr { return &r.R6 }

func linuxArguments(r *abi.Registers) [6]*uintptr {
	return [...]*uintptr{&r.Cap, (*uintptr)(&r.Info), &r.Words[0], &r.Words[1], &r.Words[2], &r.Words[3]}
}

func linuxResult(r *abi.Registers) uintptr { return r.Cap }

// allowSyscallChanges allows nothing: SVC overwrites no register.
func allowSyscallChanges(_, _ *abi.Registers) {}

type vectors struct {
	d        [256]byte
	fpscr, _ uint32
}

func (v *vectors) reset() { *v = vectors{} }

func (v *vectors) randomize(source random.Source) {
	const writable = 0xfbc0_009f // the flags, the modes and the cumulative exceptions
	fillBytes(v.d[:], &source)
	v.fpscr = uint32(source.Word()) & writable
}

func (v *vectors) expect(want *vectors) {
	expectBytes(v.d[:], want.d[:], "D0 to D31")
	equal(v.fpscr, want.fpscr, "FPSCR")
}

func inThumb(code uintptr, r abi.Registers) abi.Registers {
	r.PC, r.Flags = code, thumbFlag
	return r
}

var processorTests = []test{
	{"StoreExclusiveFailsAfterAnotherThreadRan", func() {
		// The other thread's load-exclusive is the last before the first's store.
		var word uintptr
		e := newEndpoint()
		first, second := calling(abi.SysReceive, e.Cap, addressOf(&word)), calling(abi.SysCall, e.Cap, addressOf(&word))
		first.PC, second.PC = exclusiveCode, exclusiveCode
		b := newBare(0).start(first)
		settle(0)
		newBare(0).start(second)
		equal(b.finish().R6, 1, "the status of STREX")
	}},
	{"ThumbCodeMakesSystemCalls", func() {
		e := newEndpoint()
		spawn(0, func() { serve(e) })
		r := newBare(0).start(inThumb(thumbCode, calling(abi.SysCall, e.Cap, 7))).finish()
		equal(r.Words[0], 8, "the reply")
		equal(r.Flags&thumbFlag, thumbFlag, "the Thumb flag")
	}},
	{"ThumbSystemCallIsRewoundByOneInstruction", func() {
		n := newNotification()
		expectRestart(inThumb(thumbCode, calling(abi.SysWait, n.Cap)), func() { ok(n.Signal()) })
	}},
	{"ThumbFaultsReportTheirOwnAddress", func() {
		m := newBare(0).start(inThumb(thumbLoadCode, at(0, vacant))).fault()
		expectPageFault(m, vacant, abi.ReadOnly)
		equal(m.Words[abi.FaultPC], thumbLoadCode, "the load's PC")
		equal(newBare(0).start(inThumb(thumbLoadCode+2, at(0))).finish().PC, thumbLoadCode+2, "the undefined PC")
	}},
	{"MisalignedPCIsRefused", func() {
		b := newBare(0)
		expect(b.WriteRegisters(rt.Buffer(), &abi.Registers{PC: undefinedCode + 2}), abi.ErrArgument)
		expect(b.WriteRegisters(rt.Buffer(), &abi.Registers{PC: thumbCode + 1, Flags: thumbFlag}), abi.ErrArgument)
	}},
	{"BigEndianFlagDoesNotReachTheKernel", func() {
		e := newEndpoint()
		r := calling(abi.SysSend, e.Cap, 0x0102_0304)
		r.Flags = bigEndianFlag
		b := newBare(0).start(r)
		equal(receive(e).Words[0], 0x0102_0304, "the word")
		equal(b.finish().Flags&bigEndianFlag, bigEndianFlag, "the flag afterwards")
	}},
	{"MisalignedLoadExclusiveIsAnAlignmentFault", func() {
		expectFault(faultOf(misalignedCode, addressOf(&checks)+1), abi.FaultAlignment)
	}},
	{"ThereAreNoPorts", func() { expectKind(root.Ports.Cap, abi.KindEmpty) }},
}
