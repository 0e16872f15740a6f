package check

import (
	"strings"

	"golang.org/x/arch/arm/armasm"
)

// ordinary executes an instruction that armasm knows. It models only what moves
// the stack pointer or loads an address, and forgets any other result.
func (s *armStep) ordinary() {
	instruction, ok := s.decode()
	if !ok {
		return
	}
	args := instruction.Args
	name, _, _ := strings.Cut(instruction.Op.String(), ".") // drop the condition and the S
	switch {
	case name == "BL" || name == "BLX":
		s.diverted = !s.call(s.operand(args[0]), s.state.depth())
		s.state.general = [16]value{} // Go preserves no register
	case name == "BKPT":
		s.trap()
	case args[0] == armasm.PC && strings.Contains(instruction.Op.String(), ".S"): // MOVS and SUBS to PC
		s.exceptionReturn()
	case isReturn(name, args):
		s.returnToCaller()
	case name == "B" || name == "BX" || name == "BXJ":
		s.assign(armasm.PC, s.operand(args[0]))
	case name == "PUSH" || name == "POP":
		s.transferOne(name == "POP")
	case hasAnyPrefix(name, "LDR", "STR", "SWP"):
		s.transfer(name, args)
	default:
		s.compute(name, args)
	}
}

// isReturn reports whether an instruction copies the link register to PC.
func isReturn(name string, args armasm.Args) bool {
	switch name {
	case "BX":
		return args[0] == armasm.LR
	case "MOV":
		return args[0] == armasm.PC && args[1] == armasm.LR
	case "ADD":
		return args[0] == armasm.PC && args[1] == armasm.LR && args[2] == armasm.Imm(0)
	}
	return false
}

func (s *armStep) compute(name string, args armasm.Args) {
	switch name {
	case "CMP", "CMN", "TST", "TEQ":
	case "MOV", "MOVW":
		s.assign(args[0], s.operand(args[1]))
	case "ADD":
		s.assign(args[0], s.operand(args[1]).plus(s.operand(args[2])))
	case "SUB":
		s.assign(args[0], s.operand(args[1]).plus(s.operand(args[2]).negated()))
	default:
		s.assign(args[0], value{})
		if hasAnyPrefix(name, "UMULL", "UMLAL", "UMAAL", "SMULL", "SMLAL", "SMLSLD") {
			s.assign(args[1], value{}) // the result's high word
		}
	}
}

// transferOne executes a PUSH or POP of one register. Longer lists are LDM or STM.
func (s *armStep) transferOne(isPop bool) {
	s.assign(armasm.SP, s.operand(armasm.SP).plus(s.blockSize(1)))
	if register := s.registerField(12); isPop && register == armasm.PC {
		s.returnToCaller()
	} else if isPop {
		s.assign(register, value{})
	}
}

// transfer executes a load or store.
func (s *armStep) transfer(name string, args armasm.Args) {
	var address value
	var base armasm.Reg
	var registers []armasm.Reg
	for _, argument := range args {
		switch argument := argument.(type) {
		case armasm.Reg:
			registers = append(registers, argument)
		case armasm.PCRel:
			address, base = s.operand(argument), armasm.PC
		case armasm.Mem:
			address, base = s.locate(argument), argument.Base
		}
	}
	switch {
	case name == "LDR" && args[0] == armasm.PC && base == armasm.SP:
		s.returnToCaller()
	case name == "LDR":
		s.assign(args[0], s.program.read(address, armWordSize))
	case strings.HasPrefix(name, "STREX"):
		s.assign(args[0], value{}) // the status
	case !strings.HasPrefix(name, "STR"):
		for _, register := range registers {
			s.assign(register, value{})
		}
	}
}

// locate returns the address of a memory operand, and applies its write-back.
func (s *armStep) locate(memory armasm.Mem) value {
	displacement := offset(int(memory.Offset))
	if memory.Sign != 0 {
		displacement = s.operand(armasm.RegShift{Reg: memory.Index, Shift: memory.Shift, Count: memory.Count})
	}
	if memory.Sign < 0 {
		displacement = displacement.negated()
	}
	base := s.operand(memory.Base)
	moved := base.plus(displacement)
	if memory.Mode != armasm.AddrOffset {
		s.assign(memory.Base, moved)
	}
	if memory.Mode == armasm.AddrPostIndex {
		return base
	}
	return moved
}

// operand returns the value of an argument that is not in memory.
func (s *armStep) operand(argument armasm.Arg) value {
	pc := constant(s.address + 2*armWordSize) // PC reads two instructions ahead
	switch argument := argument.(type) {
	case armasm.Imm:
		return constant(uint64(argument))
	case armasm.ImmAlt:
		return constant(uint64(argument.Imm()))
	case armasm.PCRel:
		return pc.plus(offset(int(argument)))
	case armasm.RegShift:
		if argument.Shift == armasm.ShiftLeft && argument.Count == 0 {
			return s.operand(argument.Reg)
		}
	case armasm.Reg:
		switch {
		case argument == armasm.PC:
			return pc
		case argument >= armasm.R8 && s.state.otherMode: // perhaps that mode's own copy
		case argument == armasm.SP:
			return s.state.stack
		case argument < armasm.PC:
			return s.state.general[argument-armasm.R0]
		}
	}
	return value{}
}

// assign gives a register a value. Assigning to PC is a jump.
func (s *armStep) assign(destination armasm.Arg, v value) {
	register, ok := destination.(armasm.Reg)
	if !ok || register > armasm.PC {
		return
	}
	// Sums wrap at 32 bits. Addresses are unsigned, and stack offsets signed.
	if v.origin == absolute {
		v.number = int64(uint32(v.number))
	} else {
		v.number = int64(int32(v.number))
	}
	switch {
	case register == armasm.PC:
		s.jump(v, s.state)
		s.diverted = true
	case register >= armasm.R8 && s.state.otherMode: // perhaps that mode's own copy
		s.state.general[register-armasm.R0] = value{}
	case register == armasm.SP:
		s.state.stack = v
	default:
		s.state.general[register-armasm.R0] = v
	}
}
