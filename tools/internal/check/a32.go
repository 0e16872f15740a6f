package check

import (
	"encoding/binary"
	"fmt"
	"math/bits"
	"sync"

	"golang.org/x/arch/arm/armasm"
)

// Encodings are from the ARMv7-A Architecture Reference Manual, chapters A5
// and B9.
const (
	armWordSize       = 4
	armAlways         = 0xe // the condition field; above it is the unconditional space
	armSupervisorMode = 0x13
	armModeMask       = 0x1f
)

// An armStep is the execution of one instruction.
type armStep struct {
	*walk
	word  uint32
	state state

	diverted bool // control does not simply go on to the next instruction
}

// armClasses are the instructions that armasm lacks, or knows only in part. The
// first that fits applies.
var armClasses = []struct {
	mask, bits uint32
	execute    func(*armStep)
}{
	{0xfff000f0, 0xe7f000f0, (*armStep).trap},            // UDF
	{0xffffffff, 0xf7fabcfd, (*armStep).trap},            // Go's UNDEF
	{0xfe000000, 0xf2000000, (*armStep).vector},          // NEON data processing
	{0xff100000, 0xf4000000, (*armStep).vector},          // NEON loads and stores
	{0xfff3fe20, 0xf1020000, (*armStep).changeMode},      // CPS with a mode
	{0xfff3fe20, 0xf1000000, (*armStep).nothing},         // CPSIE, CPSID
	{0xfe50ffff, 0xf8100a00, (*armStep).exceptionReturn}, // RFE
	{0xfe5fffe0, 0xf84d0500, (*armStep).storeReturn},     // SRS
	{0xf0000000, 0xf0000000, (*armStep).unconditional},
	{0x0f000000, 0x0f000000, (*armStep).systemCall},    // SVC
	{0x0fff0fff, 0x0ee80a10, (*armStep).nothing},       // VMSR FPEXC, which turns the unit on and off
	{0x0fff0fff, 0x0ef80a10, (*armStep).readSystem},    // VMRS FPEXC
	{0x0c000e00, 0x0c000a00, (*armStep).vector},        // the rest of coprocessors 10 and 11
	{0x0f100010, 0x0e000010, (*armStep).nothing},       // MCR
	{0x0f100010, 0x0e100010, (*armStep).readSystem},    // MRC
	{0x0ff00000, 0x0c400000, (*armStep).nothing},       // MCRR
	{0x0ff00000, 0x0c500000, (*armStep).readSystemTwo}, // MRRC
	{0x0fbf0fff, 0x010f0000, (*armStep).readSystem},    // MRS
	{0x0fb0fff0, 0x0120f000, (*armStep).writeStatus},   // MSR from a register
	{0x0fb0f000, 0x0320f000, (*armStep).writeStatus},   // MSR from a constant; NOP, YIELD, WFE, WFI, SEV
	{0x0e000000, 0x08000000, (*armStep).transferBlock}, // LDM, STM
}

// armDecoder serializes armasm.Decode, which keeps statistics in a global.
var armDecoder sync.Mutex

func executeARM(w *walk, before state) {
	code := w.code()
	if len(code) < armWordSize || w.address%armWordSize != 0 {
		w.report(Undecodable, "reaches an address that holds no ARM instruction")
		return
	}
	step := armStep{walk: w, word: binary.LittleEndian.Uint32(code), state: before}
	next := w.address + armWordSize
	if step.field(28, 4) < armAlways {
		w.proceed(next, before) // the condition may fail
	}
	execute := (*armStep).ordinary
	for _, class := range armClasses {
		if step.word&class.mask == class.bits {
			execute = class.execute
			break
		}
	}
	execute(&step)
	if !step.diverted {
		w.proceed(next, step.state)
	}
}

func (s *armStep) field(low, width int) uint32 {
	return s.word >> low & (1<<width - 1)
}

func (s *armStep) flag(bit int) bool {
	return s.field(bit, 1) != 0
}

func (s *armStep) registerField(low int) armasm.Reg {
	return armasm.R0 + armasm.Reg(s.field(low, 4))
}

func (s *armStep) disassemble() (armasm.Inst, error) {
	armDecoder.Lock()
	defer armDecoder.Unlock()
	if s.word&0x0e500018 != 0x06000008 {
		return armasm.Decode(s.code(), armasm.ModeARM)
	}
	// armasm refuses a STR whose index register is R8 or above. Show it the
	// register eight below, and put that right afterwards.
	instruction, err := armasm.Decode(binary.LittleEndian.AppendUint32(nil, s.word&^8), armasm.ModeARM)
	if memory, ok := instruction.Args[1].(armasm.Mem); ok {
		memory.Index += 8
		instruction.Args[1] = memory
	}
	return instruction, err
}

// decode returns the instruction, or reports that there is none.
func (s *armStep) decode() (instruction armasm.Inst, ok bool) {
	instruction, err := s.disassemble()
	if err != nil {
		s.report(Undecodable, "reaches a word that cannot be decoded (%#08x)", s.word)
		s.diverted = true
	}
	return instruction, err == nil
}

func (s *armStep) nothing() {}

func (s *armStep) trap() {
	s.diverted = true
}

func (s *armStep) systemCall() {
	s.report(SystemCall, "makes a system call")
}

func (s *armStep) vector() {
	text := fmt.Sprintf("%#08x", s.word)
	if instruction, err := s.disassemble(); err == nil {
		text = armasm.GNUSyntax(instruction)
	}
	s.touch(VFP, text)
	s.state.general = [16]value{}
}

// unconditional handles the barriers, CLREX and the preload hints.
func (s *armStep) unconditional() {
	if instruction, ok := s.decode(); ok && instruction.Op == armasm.BLX {
		s.report(Undecodable, "calls Thumb code")
	}
}

func (s *armStep) exceptionReturn() {
	s.returnFromException()
	s.diverted = true
}

// storeReturn pushes two words on the stack of the mode that it names.
func (s *armStep) storeReturn() {
	if s.flag(21) && s.word&armModeMask == armSupervisorMode {
		s.state.stack = s.state.stack.plus(s.blockSize(2))
	}
}

func (s *armStep) readSystem() {
	if destination := s.registerField(12); destination != armasm.PC { // which here means the flags
		s.assign(destination, value{})
	}
}

func (s *armStep) readSystemTwo() {
	s.assign(s.registerField(12), value{})
	s.assign(s.registerField(16), value{})
}

func (s *armStep) changeMode() {
	s.state.otherMode = s.word&armModeMask != armSupervisorMode
}

// writeStatus notes a change of mode. An unknown mode is taken to be a saved
// one, and so the kernel's own.
func (s *armStep) writeStatus() {
	const savedStatus, controlField, isConstant = 22, 16, 25
	if s.flag(savedStatus) || !s.flag(controlField) {
		return
	}
	status := s.operand(s.registerField(0))
	if s.flag(isConstant) {
		status = constant(uint64(bits.RotateLeft32(s.field(0, 8), -2*int(s.field(8, 4)))))
	}
	s.state.otherMode = status.origin == absolute && status.number&armModeMask != armSupervisorMode
}

// blockSize returns how far a transfer of some words moves its base register.
func (s *armStep) blockSize(words int) value {
	const upward = 23
	if s.flag(upward) {
		return offset(words * armWordSize)
	}
	return offset(-words * armWordSize)
}

func (s *armStep) transferBlock() {
	const isLoad, writesBack, isPrivileged, listsPC = 20, 21, 22, 15
	base := s.registerField(16)
	if s.flag(writesBack) {
		s.assign(base, s.operand(base).plus(s.blockSize(bits.OnesCount32(s.field(0, 16)))))
	}
	if !s.flag(isLoad) {
		return
	}
	loadsUserBank := s.flag(isPrivileged) && !s.flag(listsPC)
	for register := armasm.R0; register < armasm.PC; register++ {
		if s.flag(int(register-armasm.R0)) && (register != armasm.SP || !loadsUserBank) {
			s.assign(register, value{})
		}
	}
	switch {
	case !s.flag(listsPC):
	case s.flag(isPrivileged):
		s.exceptionReturn()
	case base == armasm.SP:
		s.returnToCaller()
	default:
		s.assign(armasm.PC, value{})
	}
}

func (s *armStep) returnToCaller() {
	s.leave(s.state)
	s.diverted = true
}
