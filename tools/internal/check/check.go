// Package check proves, from a linked kernel's machine code, that its entry
// points keep the rules of Go without a runtime.
//
// It follows control flow from each entry point, one routine at a time, and
// keeps track of what each register is known to hold. That gives the depth of
// the stack and the targets of indirect calls. The check is conservative:
// whatever it cannot decode or follow is itself a problem.
package check

import (
	"cmp"
	"fmt"
	"slices"
)

// A Config states the rules. In a pattern, a final * stands for any text.
type Config struct {
	Entries    []Entry
	StackLimit int // the bytes that an entry point and its callees may use
	Forbidden  []Service

	// Exits are patterns for routines that abandon the stack and never return.
	// They are not followed.
	Exits []string
}

// An Entry is a Go function that an entry stub calls.
type Entry struct {
	Name      string
	Protected Registers // what the stub saves for the interrupted program
}

// A Service is a part of the runtime that must be out of reach.
type Service struct {
	Name     string   // such as "the allocator"
	Advice   string   // how to avoid it
	Routines []string // patterns
}

// Registers is a set of the register files outside the general one.
type Registers uint8

// The register files.
const (
	SSE    Registers = 1 << iota // X0 to X15, Y0 to Y15, and MXCSR
	AVX512                       // the Z and K registers, and X and Y from 16 up
	X87                          // the x87 stack, which is also the MMX registers
	VFP                          // ARM's floating-point and NEON registers
)

// Check examines an ELF file. If the code breaks a rule, the error is a
// Problems.
func Check(contents []byte, config Config) error {
	program, err := load(contents)
	if err != nil {
		return fmt.Errorf("cannot read the linked kernel: %w", err)
	}
	checker := checker{program: program, config: config, routines: map[uint64]*routine{}}
	var problems Problems
	for _, entry := range config.Entries {
		address, ok := program.find(entry.Name)
		if !ok {
			return fmt.Errorf("the entry point %s is not in the linked kernel: "+
				"if it has been renamed, rename it in the checker's rules too", entry.Name)
		}
		root := checker.routineAt(address)
		problems = append(problems, checker.reachableProblems(entry, root)...)
		problems = append(problems, checker.stackProblems(entry, root)...)
	}
	if len(problems) == 0 {
		return nil
	}
	slices.SortStableFunc(problems, func(a, b Problem) int { return cmp.Compare(a.Kind, b.Kind) })
	return problems
}

// A checker holds what is known of one program.
type checker struct {
	program  *program
	config   Config
	routines map[uint64]*routine // by the address at which they are entered
}

// reachableProblems searches breadth first, so that each problem comes with its
// shortest chain. It reports one problem of a kind for each routine.
func (c *checker) reachableProblems(entry Entry, root *routine) Problems {
	var problems Problems
	paths := map[*routine][]uint64{root: nil} // the call sites that lead to a routine
	for queue := []*routine{root}; len(queue) > 0; queue = queue[1:] {
		current := queue[0]
		reported := map[Kind]bool{}
		for _, found := range current.findings {
			if reported[found.kind] || found.kind == Vector && found.registers&^entry.Protected == 0 {
				continue
			}
			reported[found.kind] = true
			problems = append(problems, c.problem(entry, found, paths[current]))
		}
		for _, call := range current.calls {
			if _, seen := paths[call.callee]; !seen {
				paths[call.callee] = append(slices.Clone(paths[current]), call.site)
				queue = append(queue, call.callee)
			}
		}
	}
	return problems
}

// problem describes a finding that an entry point reaches through call sites.
func (c *checker) problem(entry Entry, found finding, sites []uint64) Problem {
	var chain []string
	for _, address := range append(slices.Clone(sites), found.address) {
		chain = append(chain, c.program.describe(address)...)
	}
	return Problem{
		Kind:    found.kind,
		Summary: entry.Name + " " + found.text,
		Chain:   chain,
		Advice:  cmp.Or(found.advice, generalAdvice[found.kind]),
	}
}
