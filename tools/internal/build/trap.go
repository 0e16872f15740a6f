package build

import (
	"bytes"
	"debug/elf"
	"encoding/binary"
	"fmt"
	"path"
	"slices"
	"strings"

	"biglock/kernel/abi"
)

// Compiled Go calls into the runtime when a check fails, and the runtime is not
// running. So the first instruction of each such routine is overwritten with a
// trap that carries the cause. The caller's return address is then still where
// the call left it, for the report's backtrace.

// saveCaller is MOVQ (SP), R15. On x86-64 it comes before each trap in a user
// program, because the kernel reports registers and never reads a user's stack.
var saveCaller = []byte{0x4c, 0x8b, 0x3c, 0x24}

// A trapRule gives a cause to the routines of package runtime whose names
// match one of its patterns. The first rule that matches applies.
type trapRule struct {
	cause    abi.Check
	patterns []string // as for path.Match
}

var kernelTraps = []trapRule{
	{abi.CheckBounds, []string{"panicBounds*", "panicExtend*", "goPanicIndex*", "goPanicSlice[AB3]*", "goPanicExtend*"}},
	{abi.CheckStack, []string{"morestack", "morestack_noctxt", "morestackc"}},
	{abi.CheckDivide, []string{"panicdivide"}},
	{abi.CheckPanic, []string{"gopanic"}},
	{abi.CheckOther, []string{
		"panicshift", "panicoverflow", "panicfloat", "panicmem", "panicmemAddr", "panicwrap", "panicrangestate",
		"panicunsafeslice*", "panicunsafestring*", "panicdottype*", "panicnildottype", "panicmakeslice*",
		"panicSimdImm", "goPanicSliceConvert", "throw", "fatal",
	}},
}

// In the kernel, the checker proves that these services are out of reach. A
// user program is not checked, and finds out when it calls one.
var userTraps = slices.Concat(kernelTraps, []trapRule{
	{abi.CheckRuntime, []string{
		"mallocgc*", "newobject", "newarray", "makeslice*", "growslice*", "makemap*", "mapassign*", "makechan*",
		"gcWriteBarrier*", "wbMove", "wbZero",
		"newproc", "gopark", "mcall", "systemstack", "chansend*", "chanrecv*", "closechan", "selectgo", "block",
		"deferproc*", "deferrangefunc", "printlock", "lock2", "rand",
	}},
})

// plantTraps applies the rules to an ELF file, in place. On x86-64, each trap
// starts with the prelude.
func plantTraps(contents []byte, rules []trapRule, prelude []byte) error {
	file, err := elf.NewFile(bytes.NewReader(contents))
	if err != nil {
		return err
	}
	symbols, err := file.Symbols()
	if err != nil {
		return err
	}
	for _, symbol := range symbols {
		cause, ok := trapCause(symbol.Name, rules)
		if !ok || elf.ST_TYPE(symbol.Info) != elf.STT_FUNC {
			continue
		}
		trap := trapInstruction(file.Machine, cause)
		if file.Machine == elf.EM_X86_64 {
			trap = slices.Concat(prelude, trap)
		}
		if symbol.Size < uint64(len(trap)) {
			return fmt.Errorf("%s is too short to hold a trap", symbol.Name)
		}
		section := file.Sections[symbol.Section]
		copy(contents[section.Offset+symbol.Value-section.Addr:], trap)
	}
	return nil
}

func trapCause(symbol string, rules []trapRule) (cause abi.Check, ok bool) {
	name, ok := strings.CutPrefix(strings.TrimSuffix(symbol, ".abi0"), "runtime.")
	if !ok {
		return 0, false
	}
	for _, rule := range rules {
		for _, pattern := range rule.patterns {
			if matched, _ := path.Match(pattern, name); matched {
				return rule.cause, true
			}
		}
	}
	return 0, false
}

// trapInstruction returns an undefined instruction that carries a cause.
func trapInstruction(machine elf.Machine, cause abi.Check) []byte {
	if machine == elf.EM_ARM {
		return binary.LittleEndian.AppendUint32(nil, 0xE7F000F0|uint32(cause)) // UDF #cause
	}
	return []byte{0x0F, 0x0B, byte(cause)} // UD2, then a byte that is never executed
}

// FailedCheck returns the cause that a trap at the address carries, or 0 if the
// builder has put none there.
func (p Program) FailedCheck(address uint64) abi.Check {
	file, err := elf.NewFile(bytes.NewReader(p.ELF))
	if err != nil {
		return 0
	}
	text := file.Section(".text")
	if text == nil || address-text.Addr >= text.Size {
		return 0
	}
	offset := text.Offset + address - text.Addr
	if file.Machine == elf.EM_X86_64 && !bytes.HasSuffix(p.ELF[:offset], saveCaller) {
		return 0
	}
	for cause := abi.CheckBounds; cause <= abi.CheckRuntime; cause++ {
		if bytes.HasPrefix(p.ELF[offset:], trapInstruction(file.Machine, cause)) {
			return cause
		}
	}
	return 0
}
