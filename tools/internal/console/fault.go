package console

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"strconv"

	"biglock/kernel/abi"
	"biglock/tools/internal/symbol"
)

// A Program is a user program in which a thread may fault.
type Program struct {
	Name   string
	Frames func(address uint64) []symbol.Frame

	// FailedCheck returns the cause that a trap at the address stands for, or 0.
	FailedCheck func(address uint64) abi.Check
}

var faultLine = regexp.MustCompile(`biglock: fault: (.*): ([^:]+) at 0x[0-9a-f]+, pc 0x([0-9a-f]+)(?:, from 0x([0-9a-f]+))?$`)

var checkNames = map[abi.Check]string{
	abi.CheckBounds:  "index or slice out of range",
	abi.CheckStack:   "stack overflow",
	abi.CheckDivide:  "division by zero",
	abi.CheckPanic:   "panic",
	abi.CheckOther:   "failed run-time check",
	abi.CheckRuntime: "use of the heap, goroutines or defer, which need the Go runtime",
}

// explainFault adds the place in the source to the kernel's line about a fault.
//
// All programs are linked at the same addresses, and the kernel knows only the
// thread's name. That is its program's name unless its maker chose another, so
// the heading always says what the choice of program rests on.
func explainFault(shown *bytes.Buffer, line string, programs []Program) {
	match := faultLine.FindStringSubmatch(line)
	if match == nil {
		return
	}
	pc, err := strconv.ParseUint(match[3], 16, 64)
	if err != nil {
		return
	}
	from, _ := strconv.ParseUint(match[4], 16, 64) // 0 if there is none

	heading := "if the thread runs %s"
	if named := slices.IndexFunc(programs, func(p Program) bool { return p.Name == match[1] }); len(programs) == 1 {
		heading = "in %s"
	} else if named >= 0 {
		heading, programs = "in %s, going by the thread's name", programs[named:named+1]
	}
	for _, program := range programs {
		frames := program.Frames(pc)
		if len(frames) == 0 {
			continue
		}
		fmt.Fprintf(shown, "\n  "+heading+":", program.Name)
		var check abi.Check
		if match[2] == abi.FaultInstruction.String() {
			check = program.FailedCheck(pc)
		}
		if check != 0 {
			shown.WriteString(" " + checkNames[check])
		}
		// A trap stands for a routine of the runtime, and its caller is to blame.
		// Anywhere else, the register that from comes from may hold anything.
		if check != 0 && from != 0 {
			fmt.Fprintf(shown, "\n  from %#x", from)
			frames = program.Frames(from - 1)
		} else {
			fmt.Fprintf(shown, "\n  at %#x", pc)
		}
		writeFrames(shown, frames)
	}
}
