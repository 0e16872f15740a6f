package check

import "golang.org/x/arch/x86/x86asm"

// Register numbers, as instructions encode them.
const (
	x86StackPointer = 4
	x86FramePointer = 5
)

// compute applies an instruction to the general registers. It models only what
// moves the stack pointer or loads an address, and forgets any other result.
func (s *x86Step) compute() {
	switch s.Op {
	case x86asm.CMP, x86asm.TEST, x86asm.BT, x86asm.NOP:
	case x86asm.MOV:
		s.assign(s.Args[0], s.operand(1))
	case x86asm.LEA:
		memory, _ := s.Args[1].(x86asm.Mem)
		s.assign(s.Args[0], s.locate(memory))
	case x86asm.ADD:
		s.assign(s.Args[0], s.operand(0).plus(s.operand(1)))
	case x86asm.SUB:
		s.assign(s.Args[0], s.operand(0).plus(s.operand(1).negated()))
	case x86asm.PUSH, x86asm.PUSHFQ:
		s.state.stack = s.state.stack.plus(offset(-s.pushSize()))
	case x86asm.POP, x86asm.POPFQ:
		s.state.stack = s.state.stack.plus(offset(s.pushSize()))
		s.assign(s.Args[0], value{})
	case x86asm.LEAVE:
		s.state.stack = s.state.general[x86FramePointer].plus(offset(x86WordSize))
		s.state.general[x86FramePointer] = value{}
	case x86asm.ENTER, x86asm.PUSHF, x86asm.POPF:
		s.state.stack = value{}
	default:
		s.forgetResults()
	}
}

func (s *x86Step) pushSize() int {
	if s.DataSize == 16 {
		return 2
	}
	return x86WordSize
}

// forgetResults forgets every register that an instruction might write.
func (s *x86Step) forgetResults() {
	name := s.Op.String()
	isStringMove := s.Op == x86asm.MOVSB || s.Op == x86asm.MOVSW || s.Op == x86asm.MOVSD || s.Op == x86asm.MOVSQ
	writesOnlyFirst := !isStringMove && hasAnyPrefix(name,
		"MOV", "CMOV", "SET", "J", "AND", "OR", "XOR", "NOT", "NEG", "INC", "DEC", "ADC", "SBB",
		"SHL", "SHR", "SAR", "ROL", "ROR", "BT", "BS") ||
		s.Op == x86asm.IMUL && s.Args[1] != nil
	if writesOnlyFirst {
		s.assign(s.Args[0], value{})
		return
	}
	for _, argument := range s.Args {
		s.assign(argument, value{})
	}
	s.forgetImplicitResults()
}

// forgetImplicitResults forgets the registers that an instruction can write
// without naming them.
func (s *x86Step) forgetImplicitResults() {
	for _, register := range []x86asm.Reg{x86asm.RAX, x86asm.RBX, x86asm.RCX, x86asm.RDX, x86asm.RSI, x86asm.RDI} {
		s.assign(register, value{})
	}
}

// register returns the general register of which an argument is a part, or nil.
func (s *x86Step) register(argument x86asm.Arg) (place *value, isWhole bool) {
	register, _ := argument.(x86asm.Reg)
	var number x86asm.Reg
	switch {
	case x86asm.AL <= register && register <= x86asm.BL:
		number = register - x86asm.AL
	case x86asm.AH <= register && register <= x86asm.R15B: // AH to BH, then the low bytes from SP up
		number = register - x86asm.AH
	case x86asm.AX <= register && register <= x86asm.R15:
		number = (register - x86asm.AX) % 16
	default:
		return nil, false
	}
	if number == x86StackPointer {
		return &s.state.stack, register >= x86asm.RAX
	}
	return &s.state.general[number], register >= x86asm.RAX
}

func (s *x86Step) assign(destination x86asm.Arg, v value) {
	if place, isWhole := s.register(destination); isWhole {
		*place = v
	} else if place != nil {
		*place = value{}
	}
}

// operand returns the value of an argument, taken as 64 bits wide.
func (s *x86Step) operand(index int) value {
	switch argument := s.Args[index].(type) {
	case x86asm.Imm:
		return value{absolute, int64(argument)}
	case x86asm.Rel:
		return constant(s.next).plus(offset(int(argument)))
	case x86asm.Mem:
		if argument.Segment == 0 {
			return s.program.read(s.locate(argument), x86WordSize)
		}
	case x86asm.Reg:
		if place, isWhole := s.register(argument); isWhole {
			return *place
		}
	}
	return value{}
}

// locate returns the address of a memory operand.
func (s *x86Step) locate(memory x86asm.Mem) value {
	displacement := offset(int(int32(memory.Disp))) // x86asm does not extend its sign
	base, isWhole := s.register(memory.Base)
	switch {
	case memory.Index != 0:
	case memory.Base == x86asm.RIP:
		return constant(s.next).plus(displacement)
	case isWhole:
		return base.plus(displacement)
	}
	return value{}
}
