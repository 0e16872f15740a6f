package check

import (
	"fmt"
	"slices"
)

// A stackSearch finds the deepest chain of calls, and the cycles that would
// make it endless.
type stackSearch struct {
	need    map[*routine]int  // the bytes that a finished routine and its callees use
	deepest map[*routine]call // the call that needs them, unless its own frame does
	active  map[*routine]bool // the routines on the current chain
	sites   []uint64          // the calls of the current chain

	cycle  []uint64 // the first chain to re-enter a routine
	target *routine // the routine that it re-enters
}

func (c *checker) stackProblems(entry Entry, root *routine) Problems {
	search := stackSearch{need: map[*routine]int{}, deepest: map[*routine]call{}, active: map[*routine]bool{}}
	need := search.visit(root)
	if search.cycle != nil {
		last := len(search.cycle) - 1
		text := "can overflow the stack by recursion into " + search.target.function.name
		return Problems{c.problem(entry, finding{kind: Recursion, address: search.cycle[last], text: text}, search.cycle[:last])}
	}
	if need <= c.config.StackLimit {
		return nil
	}

	problem := Problem{
		Kind:    Overflow,
		Summary: fmt.Sprintf("%s can overflow the stack: it needs %d bytes and has %d", entry.Name, need, c.config.StackLimit),
		Advice:  generalAdvice[Overflow],
	}
	for current := root; current != nil; {
		next, ok := search.deepest[current]
		if !ok {
			next = call{site: current.start, depth: current.frame}
		}
		places := c.program.describe(next.site)
		places[0] += fmt.Sprintf(" (%d bytes)", next.depth)
		problem.Chain = append(problem.Chain, places...)
		current = next.callee
	}
	return Problems{problem}
}

func (s *stackSearch) visit(r *routine) (need int) {
	if need, finished := s.need[r]; finished {
		return need
	}
	if s.active[r] {
		if s.cycle == nil {
			s.cycle, s.target = slices.Clone(s.sites), r
		}
		return 0
	}
	s.active[r] = true
	need = r.frame
	for _, call := range r.calls {
		s.sites = append(s.sites, call.site)
		if total := call.depth + s.visit(call.callee); total > need {
			need, s.deepest[r] = total, call
		}
		s.sites = s.sites[:len(s.sites)-1]
	}
	delete(s.active, r)
	s.need[r] = need
	return need
}
