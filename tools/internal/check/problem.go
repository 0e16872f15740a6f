package check

import (
	"fmt"
	"strings"
)

// A Kind says which rule a problem breaks.
type Kind int

// The kinds, with the likeliest root causes first.
const (
	Forbidden    Kind = iota // a call to one of the forbidden services
	Recursion                // a cycle of calls
	Overflow                 // a chain of frames beyond the stack limit
	Vector                   // a register that the entry stub does not protect
	UserSegment              // an access through FS
	SystemCall               // a call to an operating system
	Unresolved               // a jump or call to an unknown place
	UnknownStack             // a stack pointer that cannot be followed
	Undecodable              // bytes that are no known instruction
)

var generalAdvice = map[Kind]string{
	Recursion:    "Use a loop: the kernel's stack is small and fixed.",
	Overflow:     "Keep large values out of local variables, or shorten the chain.",
	Vector:       "Go uses these to copy, zero and compare several words at once, and for floating point: work a word at a time.",
	UserSegment:  "Go reloads g through FS after a direct call into assembly: call it through a PRIMITIVE variable.",
	SystemCall:   "There is no operating system below the kernel: do without this part of the library.",
	Unresolved:   "Call directly, or through a func variable in read-only data.",
	UnknownStack: "Move it only by constants, and alike on every path.",
	Undecodable:  "If it is a real instruction, add it to x86Supplement or armClasses in the checker.",
}

// A Problem is one way in which an entry point breaks a rule.
type Problem struct {
	Kind    Kind
	Summary string
	Chain   []string // "function file:line", from the entry point inwards
	Advice  string
}

// String gives the problem as a paragraph.
func (p Problem) String() string {
	return fmt.Sprintf("%s:\n    %s\n  %s", p.Summary, strings.Join(p.Chain, "\n    "), p.Advice)
}

// Problems is the error of a failed check.
type Problems []Problem

// maxShown keeps one stray call into the runtime from filling the screen.
const maxShown = 8

func (p Problems) Error() string {
	var text strings.Builder
	text.WriteString("the kernel fails its check (see docs/checker.md)")
	for _, problem := range p[:min(len(p), maxShown)] {
		fmt.Fprintf(&text, "\n\n%v", problem)
	}
	if len(p) > maxShown {
		fmt.Fprintf(&text, "\n\nand %d more", len(p)-maxShown)
	}
	return text.String()
}
