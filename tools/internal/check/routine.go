package check

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
)

// A routine is the code that is reachable from one address without leaving its
// function. Most start where their function does, but duffcopy and duffzero are
// entered in the middle.
type routine struct {
	function function
	start    uint64
	frame    int  // the most bytes that it puts on the stack itself
	returns  bool // whether any path comes back to the caller
	calls    []call
	findings []finding
}

// A call is an edge of the call graph. A jump to another function is one too.
type call struct {
	site   uint64
	callee *routine
	depth  int // the caller's bytes on the stack, with any return address
}

// A finding is an instruction that breaks a rule or, for a Vector, may do so.
type finding struct {
	kind      Kind
	address   uint64
	text      string    // completes a sentence that starts with the entry point
	advice    string    // if there is better than the kind's
	registers Registers // of a Vector
}

// An executor decodes the instruction at w.address, and tells the walk where
// control can go from there, and in what state.
type executor func(w *walk, before state)

// A walk explores one routine.
type walk struct {
	*checker
	routine  *routine
	address  uint64           // of the instruction in hand
	states   map[uint64]state // before each instruction reached so far
	pending  []uint64         // instructions whose state has changed
	returned bool             // whether a path has come back to the caller

	// An instruction is visited again when its state changes, so these are sets.
	calls    map[call]bool
	findings map[finding]bool
}

// routineAt explores the routine at an address in a function, and all that it
// calls. Only then is it known which of those calls return.
func (c *checker) routineAt(start uint64) *routine {
	if known, ok := c.routines[start]; ok {
		return known
	}
	holder, _ := c.program.functionAt(start)
	r := &routine{function: holder, start: start, returns: true} // what a recursive call assumes
	c.routines[start] = r

	w := walk{
		checker: c, routine: r,
		states:  map[uint64]state{start: {stack: value{origin: entryStack}}},
		pending: []uint64{start},
		calls:   map[call]bool{}, findings: map[finding]bool{},
	}
	for len(w.pending) > 0 {
		w.address, w.pending = w.pending[0], w.pending[1:]
		c.program.execute(&w, w.states[w.address])
	}
	r.returns = w.returned
	r.calls = slices.SortedFunc(maps.Keys(w.calls), func(a, b call) int {
		return cmp.Or(cmp.Compare(a.site, b.site), cmp.Compare(a.callee.start, b.callee.start))
	})
	r.findings = slices.SortedFunc(maps.Keys(w.findings), func(a, b finding) int {
		return cmp.Or(cmp.Compare(a.address, b.address), cmp.Compare(a.text, b.text))
	})
	return r
}

// code returns the function's bytes from the instruction in hand onwards.
func (w *walk) code() []byte {
	code := w.program.bytesAt(w.address)
	return code[:min(uint64(len(code)), w.routine.function.end-w.address)]
}

// report records a finding at the instruction in hand.
func (w *walk) report(kind Kind, format string, args ...any) {
	w.findings[finding{kind: kind, address: w.address, text: fmt.Sprintf(format, args...)}] = true
}

// touch records that the instruction in hand uses some register files.
func (w *walk) touch(registers Registers, instruction string) {
	text := fmt.Sprintf("touches a vector or floating-point register that its stub does not protect (%s)", instruction)
	w.findings[finding{kind: Vector, address: w.address, text: text, registers: registers}] = true
}

// proceed passes control to an address in the same function.
func (w *walk) proceed(next uint64, s state) {
	if !w.routine.function.holds(next) {
		w.report(Unresolved, "runs off the end of %s", w.routine.function.name)
		return
	}
	earlier, seen := w.states[next]
	if seen {
		s = earlier.merge(s)
	}
	if s.stack.origin != entryStack {
		w.report(UnknownStack, "moves the stack pointer by an amount that cannot be known")
		return
	}
	if !seen || s != earlier {
		w.routine.frame = max(w.routine.frame, s.depth())
		w.states[next] = s
		w.pending = append(w.pending, next)
	}
}

// jump passes control to a target. In another function, that is a tail call.
func (w *walk) jump(target value, s state) {
	if address := uint64(target.number); target.origin == absolute && w.routine.function.holds(address) {
		w.proceed(address, s)
	} else if w.call(target, s.depth()) {
		w.leave(s)
	}
}

// call records a call made with depth bytes on the stack, and reports whether
// it can return. One that breaks a rule is taken to, so that the walk goes on.
func (w *walk) call(target value, depth int) (returns bool) {
	callee, ok := w.program.functionAt(uint64(target.number))
	if target.origin != absolute || !ok {
		w.report(Unresolved, "makes an indirect call or jump that cannot be resolved")
		return true
	}
	w.routine.frame = max(w.routine.frame, depth)
	if callee.matches(w.config.Exits) {
		return false
	}
	for _, service := range w.config.Forbidden {
		if callee.matches(service.Routines) {
			text := fmt.Sprintf("can reach %s (%s)", service.Name, callee.name)
			w.findings[finding{kind: Forbidden, address: w.address, text: text, advice: service.Advice}] = true
			return true
		}
	}
	routine := w.routineAt(uint64(target.number))
	w.calls[call{w.address, routine, depth}] = true
	return routine.returns
}

// leave returns to the caller, which expects its stack pointer back.
func (w *walk) leave(s state) {
	if s.stack != (value{origin: entryStack}) {
		w.report(UnknownStack, "returns without restoring the stack pointer")
	}
	w.returned = true
}

// returnFromException ends a path at a far return or a return from an
// exception. These also serve to reload a segment or a mode and go back to the
// caller, so the code after the call must be taken as reachable.
func (w *walk) returnFromException() {
	w.returned = true
}
