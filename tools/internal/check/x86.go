package check

import (
	"bytes"
	"strings"

	"golang.org/x/arch/x86/x86asm"
)

const (
	x86WordSize  = 8
	x86MaxLength = 15
)

// x86Supplement holds the instructions that x86asm lacks or misreads (Intel SDM
// volume 2). None has an operand or changes the flow of control.
var x86Supplement = []struct {
	name      string
	encoding  []byte
	registers Registers
}{
	{"CLAC", []byte{0x0f, 0x01, 0xca}, 0},
	{"STAC", []byte{0x0f, 0x01, 0xcb}, 0},
	{"SERIALIZE", []byte{0x0f, 0x01, 0xe8}, 0},
	{"RDPKRU", []byte{0x0f, 0x01, 0xee}, 0},
	{"WRPKRU", []byte{0x0f, 0x01, 0xef}, 0},
	{"ENDBR64", []byte{0xf3, 0x0f, 0x1e, 0xfa}, 0},

	// x86asm takes the byte after these for a ModRM byte.
	{"VZEROUPPER", []byte{0xc5, 0xf8, 0x77}, SSE},
	{"VZEROALL", []byte{0xc5, 0xfc, 0x77}, SSE},
}

// An x86Step is the execution of one instruction.
type x86Step struct {
	*walk
	x86asm.Inst
	state state
	next  uint64 // the address of the following instruction
}

func executeAMD64(w *walk, before state) {
	code := w.code()
	step := x86Step{walk: w, state: before}
	for _, known := range x86Supplement {
		if bytes.HasPrefix(code, known.encoding) {
			w.touch(known.registers, known.name)
			step.forgetImplicitResults()
			w.proceed(w.address+uint64(len(known.encoding)), step.state)
			return
		}
	}
	var err error
	step.Inst, err = x86asm.Decode(code, 64)
	if err != nil || step.Op == 0 { // a lone prefix decodes as Op 0
		w.report(Undecodable, "reaches bytes that cannot be decoded (% x)", code[:min(len(code), x86MaxLength)])
		return
	}
	step.next = w.address + uint64(step.Len)
	if registers := x86Registers(step.Inst); registers != 0 {
		w.touch(registers, step.text())
	}
	if usesFS(code) {
		w.report(UserSegment, "uses the FS segment, which is the user's (%s)", step.text())
	}
	step.transfer()
}

func (s *x86Step) text() string {
	return x86asm.GoSyntax(s.Inst, s.address, nil)
}

// transfer follows the instruction's flow of control.
func (s *x86Step) transfer() {
	switch s.Op {
	case x86asm.UD0, x86asm.UD1, x86asm.UD2:
	case x86asm.RET:
		s.leave(s.state)
	case x86asm.LRET, x86asm.IRET, x86asm.IRETD, x86asm.IRETQ, x86asm.SYSRET, x86asm.SYSEXIT:
		s.returnFromException()
	case x86asm.LCALL, x86asm.LJMP:
		s.jump(value{}, s.state)
	case x86asm.CALL:
		if s.call(s.operand(0), s.state.depth()+x86WordSize) {
			after := state{stack: s.state.stack}
			after.general[x86FramePointer] = s.state.general[x86FramePointer] // the one register that Go preserves
			s.proceed(s.next, after)
		}
	case x86asm.JMP:
		for _, target := range s.jumpTargets() {
			s.jump(target, s.state)
		}
	case x86asm.SYSCALL, x86asm.SYSENTER:
		s.report(SystemCall, "makes a system call")
		s.proceed(s.next, state{stack: s.state.stack})
	default:
		s.compute()
		if _, branches := s.Args[0].(x86asm.Rel); branches { // Jcc, LOOP and XBEGIN
			s.jump(s.operand(0), s.state)
		}
		if isPadding := s.Op == x86asm.INT && s.Args[0] == x86asm.Imm(3); !isPadding {
			s.proceed(s.next, s.state)
		}
	}
}

// jumpTargets returns where a JMP can go. Go compiles a dense switch to
// JMP (table)(index*8), with the table in read-only data. Nothing records its
// length, so it is taken to go on while its entries lie in this function.
func (s *x86Step) jumpTargets() []value {
	table, ok := s.Args[0].(x86asm.Mem)
	if !ok || table.Index == 0 || table.Scale != x86WordSize {
		return []value{s.operand(0)}
	}
	table.Index = 0
	var targets []value
	for entry := s.locate(table); ; entry = entry.plus(offset(x86WordSize)) {
		target := s.program.read(entry, x86WordSize)
		if target.origin != absolute || !s.routine.function.holds(uint64(target.number)) {
			break
		}
		targets = append(targets, target)
	}
	if targets == nil {
		return []value{{}}
	}
	return targets
}

// usesFS reports whether an instruction's prefixes select the FS segment.
func usesFS(code []byte) bool {
	const legacyPrefixes = "\x26\x2e\x36\x3e\x64\x65\x66\x67\xf0\xf2\xf3"
	for _, b := range code {
		if b == byte(x86asm.PrefixFS) {
			return true
		}
		if strings.IndexByte(legacyPrefixes, b) < 0 {
			break
		}
	}
	return false
}

// x86Registers returns the register files that an instruction computes with.
// FXSAVE, XSAVE and their inverses count as none: they are the protection.
func x86Registers(instruction x86asm.Inst) Registers {
	var registers Registers
	switch name := instruction.Op.String(); {
	case hasAnyPrefix(name, "FXSAVE", "FXRSTOR"):
	case hasAnyPrefix(name, "F", "EMMS"):
		registers = X87
	case hasAnyPrefix(name, "CVT", "VCVT") || strings.HasSuffix(name, "MXCSR"):
		registers = SSE // even with no vector operand
	}
	for _, argument := range instruction.Args {
		register, _ := argument.(x86asm.Reg)
		switch {
		case x86asm.F0 <= register && register <= x86asm.M7:
			registers |= X87
		case x86asm.X0 <= register && register <= x86asm.X15, x86asm.Y0 <= register && register <= x86asm.Y15:
			registers |= SSE
		case x86asm.X16 <= register && register <= x86asm.Z31, x86asm.K0 <= register && register <= x86asm.K7:
			registers |= AVX512
		}
	}
	return registers
}

func hasAnyPrefix(name string, prefixes ...string) bool {
	for _, prefix := range prefixes {
		if strings.HasPrefix(name, prefix) {
			return true
		}
	}
	return false
}
