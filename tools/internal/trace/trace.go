package trace

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"text/tabwriter"

	"biglock/tools/internal/symbol"
)

// A Trace is one round trip. It starts as the client's call enters the kernel.
type Trace []Instruction

// Function returns the function whose code the instruction is in.
func (i Instruction) Function() string {
	if len(i.Frames) == 0 {
		return "?"
	}
	return i.Frames[len(i.Frames)-1].Function
}

// markLocking sets Locking and Locked. An instruction is locking if it, or a call
// that led to it, is in package lock. The lock counts as held from an entry's
// first atomic instruction or barrier in there to the last instruction of Leave.
func (t Trace) markLocking() {
	var callers []Instruction // the last instruction run in each function that is under way
	acquired := -1
	for n := range t {
		i := &t[n]
		if i.Program != "kernel" {
			callers, acquired = nil, -1
			continue
		}
		if at := slices.IndexFunc(callers, func(c Instruction) bool { return c.Function() == i.Function() }); at >= 0 {
			callers = callers[:at] // the kernel has no recursion
		}
		callers = append(callers, *i)
		within := func(prefix string) bool {
			return slices.ContainsFunc(callers, func(c Instruction) bool {
				return slices.ContainsFunc(c.Frames, func(f symbol.Frame) bool { return strings.HasPrefix(f.Function, prefix) })
			})
		}
		if i.Locking = within("biglock/lock."); i.Locking && acquired < 0 && i.Class != Ordinary {
			acquired = n
		}
		if acquired >= 0 && within("biglock/lock.(*Tx).Leave") {
			for held := acquired + 1; held <= n; held++ {
				t[held].Locked = true
			}
		}
	}
}

// Totals are counts of a trace's instructions.
type Totals struct {
	Instructions, User, Locked      int
	Atomics, Barriers, LockBarriers int
}

// Totals counts the trace.
func (t Trace) Totals() Totals {
	return Totals{
		Instructions: len(t),
		User:         t.count(func(i Instruction) bool { return i.Program != "kernel" }),
		Locked:       t.count(func(i Instruction) bool { return i.Locked }),
		Atomics:      t.count(func(i Instruction) bool { return i.Class == Atomic }),
		Barriers:     t.count(func(i Instruction) bool { return i.Class == Barrier }),
		LockBarriers: t.count(func(i Instruction) bool { return i.Class == Barrier && i.Locking }),
	}
}

func (t Trace) count(matches func(Instruction) bool) (n int) {
	for _, i := range t {
		if matches(i) {
			n++
		}
	}
	return n
}

// Write lists the trace in runs of one function, and then sums it up.
func (t Trace) Write(w io.Writer) error {
	var text strings.Builder
	byFunction := map[string]int{}
	heading := ""
	for _, i := range t {
		name := i.Program + ": " + strings.TrimPrefix(i.Function(), "biglock/")
		if byFunction[name]++; name != heading {
			heading = name
			fmt.Fprintf(&text, "%s\n", name)
		}
		mark, place := " ", ""
		if i.Locked {
			mark = "L"
		}
		if len(i.Frames) > 0 {
			place = fmt.Sprintf("%s:%d", i.Frames[0].File, i.Frames[0].Line)
		}
		fmt.Fprintf(&text, "  %s %8x  %-46s %s\n", mark, i.Address, i.Text, place)
	}

	text.WriteString("\nL marks what runs under the lock.\n\n")
	table := tabwriter.NewWriter(&text, 0, 0, 0, ' ', tabwriter.AlignRight)
	for _, name := range slices.SortedFunc(maps.Keys(byFunction), func(a, b string) int {
		return cmp.Or(byFunction[b]-byFunction[a], cmp.Compare(a, b))
	}) {
		_, _ = fmt.Fprintf(table, "%d\t  %s\n", byFunction[name], name)
	}
	_ = table.Flush() // a strings.Builder cannot fail
	totals := t.Totals()
	fmt.Fprintf(&text, "\ninstructions: %d\nin user mode: %d\nunder the lock: %d\natomics: %d\nbarriers: %d\nbarriers for locking: %d\n",
		totals.Instructions, totals.User, totals.Locked, totals.Atomics, totals.Barriers, totals.LockBarriers)
	_, err := io.WriteString(w, text.String())
	return err
}
