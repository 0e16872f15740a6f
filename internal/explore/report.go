//go:build explore

package explore

import (
	"fmt"
	"path"
	"runtime"
	"strconv"
	"strings"
)

// A Failure is an execution that went wrong.
type Failure struct {
	Reason   string
	Schedule string   // for Options.Schedule
	Trace    []string // a line for each step
}

// String gives the reason and the last of the steps.
func (f *Failure) String() string {
	const shown = 200
	steps := f.Trace
	if left := len(steps) - shown; left > 0 {
		steps = append([]string{fmt.Sprintf("(%d earlier steps)", left)}, steps[left:]...)
	}
	return fmt.Sprintf("%s\n%s\nschedule: %s", f.Reason, strings.Join(steps, "\n"), f.Schedule)
}

// A schedule is written as the cores that take the steps, with commas between.
// "1*3" is three steps of core 1, and "1s2" is a load that overlooks two values.
// The schedule with no steps is "-".
func formatSchedule(moves []move) string {
	var words []string
	for len(moves) > 0 {
		m, run := moves[0], 1
		for m.stale == 0 && run < len(moves) && moves[run] == m {
			run++
		}
		word := strconv.Itoa(m.core)
		if m.stale != 0 {
			word += "s" + strconv.Itoa(m.stale)
		} else if run > 1 {
			word += "*" + strconv.Itoa(run)
		}
		words, moves = append(words, word), moves[run:]
	}
	if words == nil {
		return "-"
	}
	return strings.Join(words, ",")
}

func parseSchedule(text string) (moves []move, err error) {
	if text == "-" {
		return nil, nil
	}
	for word := range strings.SplitSeq(text, ",") {
		rest, run, hasRun := strings.Cut(word, "*")
		core, stale, hasStale := strings.Cut(rest, "s")
		valid := true
		number := func(digits string, present bool, otherwise int) int {
			if !present {
				return otherwise
			}
			n, err := strconv.Atoi(digits)
			valid = valid && err == nil && n >= 0 && n <= maxSteps
			return n
		}
		m, times := move{number(core, true, 0), number(stale, hasStale, 0)}, number(run, hasRun, 1)
		if !valid {
			return nil, fmt.Errorf("bad schedule: %q is not like 1, 1*3 or 1s2; copy it whole from a failure", word)
		}
		for range times {
			moves = append(moves, m)
		}
	}
	return moves, nil
}

// A script is a chooser that follows a schedule.
type script []move

func (s script) choose(x *execution) (move, bool) {
	if x.steps >= len(s) || !x.allows(s[x.steps]) {
		x.failure = fmt.Sprintf("the schedule does not fit at step %d: "+
			"it is from another scenario, other options or other code", x.steps+1)
		return move{}, false
	}
	return s[x.steps], true
}

// replay runs one schedule, with a trace.
func (x *execution) replay(build func() Scenario, moves []move) (Result, *Failure) {
	var trace []string
	x.trace = &trace
	x.run(build(), script(moves))
	result := Result{Executions: 1, Completed: count(!x.cut && x.failure == "")}
	if x.failure == "" {
		return result, nil
	}
	return result, &Failure{Reason: x.failure, Schedule: formatSchedule(moves), Trace: trace}
}

func (c *core) log(action string) {
	if trace := c.x.trace; trace != nil {
		*trace = append(*trace, fmt.Sprintf("%4d  core %d  %-32s %s", c.x.steps, c.id, action, c.site))
	}
}

func (c *core) logAccess(action string, cell *cell, value uintptr) {
	if c.x.trace != nil {
		c.log(fmt.Sprintf("%s word%d = %#x", action, cell.number, value))
	}
}

// callSite returns the innermost places on the stack that belong to the program,
// and not to the explorer or to arch.Word.
func callSite() string {
	const depth = 2
	var callers [32]uintptr
	var places []string
	frames := runtime.CallersFrames(callers[:runtime.Callers(1, callers[:])])
	for more := true; more && len(places) < depth; {
		var frame runtime.Frame
		frame, more = frames.Next()
		file := path.Base(frame.File)
		place := fmt.Sprintf("%s:%d", file, frame.Line)
		switch {
		case strings.HasPrefix(frame.Function, "iter."):
			more = false
		case strings.HasPrefix(frame.Function, "biglock/internal/explore."):
		case strings.HasPrefix(frame.Function, "biglock/arch.") && strings.HasPrefix(file, "word"):
		case strings.HasPrefix(frame.Function, "biglock/lock.inline["):
			frames.Next() // the function that holds the literal
		default:
			places = append(places, place)
		}
	}
	return strings.Join(places, " < ")
}
