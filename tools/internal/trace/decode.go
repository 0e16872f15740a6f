package trace

import (
	"encoding/binary"
	"fmt"
	"slices"

	"golang.org/x/arch/arm/armasm"
	"golang.org/x/arch/x86/x86asm"
)

// A Class is a kind of instruction that is counted on its own.
type Class uint8

// The classes.
const (
	Ordinary Class = iota
	Atomic         // a locked instruction, or a store-exclusive
	Barrier        // DMB, DSB or MFENCE; an ISB orders no memory accesses
	Syscall
)

// A processor is what the tracer knows of an architecture.
type processor struct {
	wordBytes      int
	pcAt, numberAt int // in GDB's registers: the program counter, and the system call
	longest        int // instruction, in bytes
	kernelBase     uint64
	decode         func(code []byte, address uint64) (string, Class)
}

var processors = map[string]processor{
	"pc":        {8, 16 * 8, 0, 15, 1 << 63, decodeX86},
	"sabrelite": {4, 15 * 4, 7 * 4, 4, 1 << 31, decodeARM},
}

func (p processor) word(registers []byte, at int) uint64 {
	if p.wordBytes == 4 {
		return uint64(binary.LittleEndian.Uint32(registers[at:]))
	}
	return binary.LittleEndian.Uint64(registers[at:])
}

func decodeX86(code []byte, address uint64) (string, Class) {
	instruction, err := x86asm.Decode(code, 64)
	if err != nil {
		return fmt.Sprintf("? % x", code[:4]), Ordinary
	}
	isMemory := func(a x86asm.Arg) bool { _, ok := a.(x86asm.Mem); return ok }
	isLock := func(p x86asm.Prefix) bool { return p&0xff == x86asm.PrefixLOCK }
	class := Ordinary
	switch {
	case instruction.Op == x86asm.SYSCALL:
		class = Syscall
	case instruction.Op == x86asm.MFENCE:
		class = Barrier
	case slices.ContainsFunc(instruction.Prefix[:], isLock),
		instruction.Op == x86asm.XCHG && slices.ContainsFunc(instruction.Args[:], isMemory):
		class = Atomic
	}
	return x86asm.IntelSyntax(instruction, address, nil), class
}

// armSpecials are the instructions that have a class, or that armasm lacks
// (ARMv7-A manual, chapters A8 and B9). The first that fits applies.
var armSpecials = []struct {
	mask, bits uint32
	text       string // "" leaves it to armasm
	class      Class
}{
	{0xfffffff0, 0xf57ff050, "dmb", Barrier},
	{0xfffffff0, 0xf57ff040, "dsb", Barrier},
	{0xfffffff0, 0xf57ff060, "isb", Ordinary},
	{0xffffffff, 0xf57ff01f, "clrex", Ordinary},
	{0xfe5fffe0, 0xf84d0500, "srs", Ordinary},
	{0xfe50ffff, 0xf8100a00, "rfe", Ordinary},
	{0xfff1fe20, 0xf1000000, "cps", Ordinary},
	{0x0e500000, 0x08400000, "stm (user registers)", Ordinary},
	{0x0e500000, 0x08500000, "ldm (user registers)", Ordinary},
	{0x0f100e00, 0x0c000a00, "vstm", Ordinary},
	{0x0f100e00, 0x0c100a00, "vldm", Ordinary},
	{0x0ff00fff, 0x0ee00a10, "vmsr", Ordinary},
	{0x0ff00fff, 0x0ef00a10, "vmrs", Ordinary},
	{0x0f9000f0, 0x01800090, "", Atomic},
	{0x0f000000, 0x0f000000, "", Syscall},
}

func decodeARM(code []byte, _ uint64) (string, Class) {
	word, class := binary.LittleEndian.Uint32(code), Ordinary
	for _, special := range armSpecials {
		if word&special.mask == special.bits {
			if special.text != "" {
				return special.text, special.class
			}
			class = special.class
			break
		}
	}
	if word&0x0f000010 == 0x0e000010 {
		return fmt.Sprintf("%s p%d, %d, r%d, c%d, c%d, %d", [...]string{"mcr", "mrc"}[word>>20&1],
			word>>8&15, word>>21&7, word>>12&15, word>>16&15, word&15, word>>5&7), class
	}
	if word == 0 {
		return "nop", class // as Go's compiler writes it
	}
	if word&0xfff00070 == 0xe7800000 { // armasm refuses an index register from R8 up
		return fmt.Sprintf("str r%d, [r%d, r%d, lsl #%d]", word>>12&15, word>>16&15, word&15, word>>7&31), class
	}
	instruction, err := armasm.Decode(code, armasm.ModeARM)
	if err != nil {
		return fmt.Sprintf("? %#08x", word), class
	}
	return armasm.GNUSyntax(instruction), class
}
