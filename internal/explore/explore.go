//go:build explore

package explore

import (
	"fmt"
	"os"
	"regexp"
	"strings"
	"sync"
	"testing"
)

// MaxCores is the most cores that a scenario may have.
const MaxCores = 4

// A Scenario is one fresh instance of the program to explore.
type Scenario struct {
	// Cores holds what each core does.
	Cores []func()

	// Idle, if not nil, is what a core does after its function has returned,
	// such as taking interrupts. It reports whether it found anything to do. The
	// execution ends when all cores are idle and none finds anything.
	Idle func(core int) bool

	// Check, if not nil, judges the state at the end.
	Check func() error
}

// Options say which executions to try. The zero value tries all of them, on
// sequentially consistent memory.
type Options struct {
	// Preemptions, if not zero, is how often an execution may switch away from a
	// core that could go on. A stale load counts as one too.
	Preemptions int

	// Weak lets a load see any value that the barriers do not rule out. It
	// applies to Words only: plain memory always holds its newest value.
	Weak bool

	// Merge goes on only once from states that differ just in the order of
	// independent steps, which makes exhaustive search affordable. It is sound
	// only if all that cores share is in Words or is marked with Reads and Writes.
	Merge bool

	// Declarations lets cores be switched at lock.Read and lock.Write too.
	// Under rtm that is always so, as they operate on Words.
	Declarations bool

	// Schedule, if not empty, is the one execution to run, from a Failure. The
	// other options must be the same as they were then.
	Schedule string
}

// A Result says how much was explored.
type Result struct {
	Executions int // runs of the scenario, including those cut short as repeats
	Completed  int // runs that reached the end
}

// ScheduleVariable is the environment variable from which Check takes a schedule.
const ScheduleVariable = "BIGLOCK_SCHEDULE"

// Check is Run for tests: it ends t at the first failure.
func Check(t *testing.T, o Options, build func() Scenario) Result {
	t.Helper()
	if o.Schedule == "" {
		o.Schedule = os.Getenv(ScheduleVariable)
	}
	result, failure := Run(o, build)
	if failure != nil {
		t.Fatalf("%v\nTo replay, set %s='%s' and run with -run '^%s$'", failure, ScheduleVariable,
			failure.Schedule, strings.ReplaceAll(regexp.QuoteMeta(t.Name()), "/", "$/^"))
	}
	t.Logf("%d executions, %d to the end", result.Executions, result.Completed)
	return result
}

// exploring is held by Run, as arch has only one memory at a time.
var exploring sync.Mutex

// Run explores the scenario that build makes, calling it once for each
// execution. It returns the first failure, or nil.
func Run(o Options, build func() Scenario) (Result, *Failure) {
	exploring.Lock()
	defer exploring.Unlock()
	x := newExecution(o)
	defer x.close()

	if o.Schedule != "" {
		moves, err := parseSchedule(o.Schedule)
		if err != nil {
			return Result{}, &Failure{Reason: err.Error(), Schedule: o.Schedule}
		}
		return x.replay(build, moves)
	}
	var result Result
	s := newSearch(o)
	for more := true; more; more = s.backtrack() {
		result.Executions++
		x.run(build(), s)
		if x.failure != "" {
			reason := x.failure
			if _, failure := x.replay(build, s.moves()); failure != nil && !s.diverged {
				return result, failure
			}
			return result, &Failure{Reason: fmt.Sprintf("%s (first seen as: %s)", notDeterministic, reason)}
		}
		if !x.cut {
			result.Completed++
		}
	}
	return result, nil
}

// Yield lets the explorer switch cores here. Outside a core it does nothing.
func Yield() {
	if running != nil {
		running.await(operation{kind: yieldStep})
	}
}
