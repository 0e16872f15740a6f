//go:build explore

package explore_test

import (
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"biglock/arch"
	"biglock/internal/explore"
)

func cores(functions ...func()) explore.Scenario { return explore.Scenario{Cores: functions} }

func waitFor(w *arch.Word) {
	for w.Load() == 0 {
		arch.Pause()
	}
}

func mustFail(t *testing.T, o explore.Options, reason string, build func() explore.Scenario) *explore.Failure {
	t.Helper()
	_, failure := explore.Run(o, build)
	if failure == nil || !strings.Contains(failure.Reason, reason) {
		t.Fatalf("got %v, want a failure with %q", failure, reason)
	}
	return failure
}

func TestEveryInterleavingWithinTheBoundRunsOnce(t *testing.T) {
	for _, test := range []struct{ cores, bound, want int }{
		{2, 0, 20},   // 6! / 3!²
		{3, 0, 1680}, // 9! / 3!³
		{2, 1, 6},    // either first, and interrupted after 1 or 2 steps or not at all
	} {
		orders := map[string]bool{}
		result := explore.Check(t, explore.Options{Preemptions: test.bound}, func() (s explore.Scenario) {
			var order []int
			for id := range test.cores {
				s.Cores = append(s.Cores, func() {
					order = append(order, id)
					explore.Yield()
					order = append(order, id)
					explore.Yield()
					order = append(order, id)
				})
			}
			s.Check = func() error { orders[fmt.Sprint(order)] = true; return nil }
			return s
		})
		if result.Executions != test.want || len(orders) != test.want {
			t.Errorf("%+v: %d executions gave %d orders", test, result.Executions, len(orders))
		}
	}
}

// A litmus is a program with a word of one or more instructions for each core.
// X and Y add one to two Words, P and Q store the core's number plus one in them,
// and x and y load them. F, A and R are the full, acquire and release fences.
type litmus string

// outcomes returns every sequence of loaded values, in the order of the text.
func (l litmus) outcomes(t *testing.T, o explore.Options) []string {
	t.Helper()
	seen := map[string]bool{}
	_, failure := explore.Run(o, func() (s explore.Scenario) {
		var x, y arch.Word
		programs := strings.Fields(string(l))
		loaded := make([]string, len(programs))
		for id, program := range programs {
			s.Cores = append(s.Cores, func() {
				for _, instruction := range program {
					w := &x
					if strings.ContainsRune("YQy", instruction) {
						w = &y
					}
					switch instruction {
					case 'X', 'Y':
						w.AddOne()
					case 'P', 'Q':
						w.Store(uintptr(id + 1))
					case 'x', 'y':
						loaded[id] += fmt.Sprint(w.Load())
					case 'F':
						arch.Fence()
					case 'A':
						arch.FenceAcquire()
					case 'R':
						arch.FenceRelease()
					}
				}
			})
		}
		s.Check = func() error { seen[strings.Join(loaded, "")] = true; return nil }
		return s
	})
	if failure != nil {
		t.Fatal(failure)
	}
	return slices.Sorted(maps.Keys(seen))
}

func TestWeakMemoryAllowsWhatTheBarriersDoNotForbid(t *testing.T) {
	for _, test := range []struct {
		name    string
		program litmus
		outcome string
		allowed bool
	}{
		{"message passing", "PQ yx", "10", true},
		{"message passing, stores reordered", "PQ yAx", "10", true},
		{"message passing, loads reordered", "PRQ yx", "10", true},
		{"message passing, fenced", "PRQ yAx", "10", false},
		{"message passing through an update", "PRQ Y yAx", "20", false},
		{"store buffering", "Py Qx", "00", true},
		{"store buffering, half fences", "PRAy QRAx", "00", true},
		{"store buffering, one fence", "PFy Qx", "00", true},
		{"store buffering, fenced", "PFy QFx", "00", false},
		{"coherence", "P xx", "10", false},
		{"causality", "P xQ yAx", "120", true},
		{"causality, fenced", "P xRQ yAx", "120", false},
		{"independent reads", "P Q xAy yAx", "1020", true},
		{"independent reads, fenced", "P Q xFy yFx", "1020", false},
		{"load buffering, which ARM allows and the model lacks", "xQ yP", "21", false},
	} {
		t.Run(test.name, func(t *testing.T) {
			weak := test.program.outcomes(t, explore.Options{Weak: true, Merge: true})
			if slices.Contains(weak, test.outcome) != test.allowed {
				t.Errorf("outcomes %v; %s allowed: want %v", weak, test.outcome, test.allowed)
			}
			if strong := test.program.outcomes(t, explore.Options{Merge: true}); slices.Contains(strong, test.outcome) {
				t.Errorf("sequentially consistent outcomes %v include %s", strong, test.outcome)
			}
		})
	}
}

func TestMergingLosesNoOutcome(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 60 {
		var program litmus
		for _, length := range [][]int{{4, 4}, {3, 2, 1}}[random.IntN(2)] {
			for range length {
				const instructions = "XYPQxxyyFAR"
				program += litmus(instructions[random.IntN(len(instructions))])
			}
			program += " "
		}
		for _, weak := range []bool{false, true} {
			all := program.outcomes(t, explore.Options{Weak: weak})
			if merged := program.outcomes(t, explore.Options{Weak: weak, Merge: true}); !slices.Equal(all, merged) {
				t.Errorf("%q, weak %v: %v with merging, %v without", program, weak, merged, all)
			}
		}
	}
}

func TestAPointerOrdersOnlyWhatItPointsTo(t *testing.T) {
	build := func(throughPointer bool) func() explore.Scenario {
		return func() explore.Scenario {
			var p arch.Pointer[arch.Word]
			var target, elsewhere, spare arch.Word
			return cores(func() {
				target.Store(1)
				elsewhere.Store(1)
				arch.FenceRelease()
				p.Swap(&target)
			}, func() {
				w := p.Swap(&spare)
				if w != nil && !throughPointer {
					w = &elsewhere
				}
				if w != nil && w.Load() == 0 {
					panic("stale")
				}
			})
		}
	}
	explore.Check(t, explore.Options{Weak: true}, build(true))
	mustFail(t, explore.Options{Weak: true}, "stale", build(false))
}

func TestMarkedAccessesRaceUnlessOrdered(t *testing.T) {
	build := func(release, acquire func()) func() explore.Scenario {
		return func() explore.Scenario {
			var flag arch.Word
			var data int
			return cores(
				func() { explore.Writes(&data); release(); flag.Store(1) },
				func() { waitFor(&flag); acquire(); explore.Reads(&data) })
		}
	}
	weak, nothing := explore.Options{Weak: true, Merge: true}, func() {}
	explore.Check(t, weak, build(arch.FenceRelease, arch.FenceAcquire))
	explore.Check(t, explore.Options{}, build(nothing, nothing))
	mustFail(t, weak, "data race", build(nothing, arch.FenceAcquire))
	mustFail(t, weak, "data race", build(arch.FenceRelease, nothing))
}

func TestCoresThatSpinOnASwapComeToAnEnd(t *testing.T) {
	explore.Check(t, explore.Options{Weak: true, Merge: true}, func() explore.Scenario {
		var lock arch.Word
		var data int
		use := func() {
			for lock.Swap(1) != 0 {
				arch.Pause()
			}
			arch.FenceAcquire()
			explore.Writes(&data)
			lock.StoreRelease(0)
		}
		return cores(use, use, use)
	})
}

func TestALostWakeUpIsADeadlockThatNamesTheLoop(t *testing.T) {
	failure := mustFail(t, explore.Options{}, "deadlock: core 0 spins at explore_test.go", func() explore.Scenario {
		var signalled, asleep, woken arch.Word
		return cores(func() {
			if signalled.Load() == 0 {
				asleep.Store(1)
				waitFor(&woken)
			}
		}, func() {
			signalled.Store(1)
			woken.Store(asleep.Load())
		})
	})
	if len(failure.Trace) < 5 {
		t.Errorf("the trace is too short:\n%v", failure)
	}
}

func TestAnEndlessLoopIsALivelock(t *testing.T) {
	mustFail(t, explore.Options{}, "livelock", func() explore.Scenario {
		var w arch.Word
		return cores(func() {
			for w.Load() == 0 {
				explore.Yield()
			}
		})
	})
}

func TestIdleCoresWorkUntilNothingIsLeft(t *testing.T) {
	explore.Check(t, explore.Options{Weak: true}, func() explore.Scenario {
		var request, answer arch.Word
		s := cores(func() { request.Store(1); waitFor(&answer) }, func() {})
		s.Idle = func(core int) bool {
			if core == 0 || request.Load() == 0 {
				return false
			}
			request.Store(0)
			answer.Store(1)
			return true
		}
		s.Check = func() error {
			if answer.Load() != 1 {
				return errors.New("no answer")
			}
			return nil
		}
		return s
	})
}

func lostUpdate(update func(*int)) func() explore.Scenario {
	return func() explore.Scenario {
		var n int
		s := cores(func() { update(&n) }, func() { update(&n) })
		s.Check = func() error {
			if n != 2 {
				return errors.New("lost an update")
			}
			return nil
		}
		return s
	}
}

func TestDeclarationsAreStepsOnlyWhenAsked(t *testing.T) {
	build := lostUpdate(func(n *int) { old := *n; arch.Declaration(); *n = old + 1 })
	explore.Check(t, explore.Options{}, build)
	mustFail(t, explore.Options{Declarations: true}, "lost an update", build)
}

func TestAScheduleReplaysItsFailure(t *testing.T) {
	build := func() explore.Scenario {
		var x, y arch.Word
		return cores(func() { x.Store(1); y.Store(1) }, func() {
			if y.Load() > x.Load() {
				panic("reordered")
			}
		})
	}
	first := mustFail(t, explore.Options{Weak: true}, "core 1 panicked: reordered", build)
	again := mustFail(t, explore.Options{Weak: true, Schedule: first.Schedule}, "reordered", build)
	if !slices.Equal(first.Trace, again.Trace) || !strings.Contains(first.String(), "STALE") {
		t.Errorf("first:\n%v\nagain:\n%v", first, again)
	}
	mustFail(t, explore.Options{Schedule: first.Schedule}, "does not fit", build)
	for _, schedule := range []string{"0", "7", "0*9"} {
		mustFail(t, explore.Options{Schedule: schedule}, "does not fit", build)
	}
	for _, schedule := range []string{"0,", "a", "-1", "0*99999999999", "1s"} {
		mustFail(t, explore.Options{Schedule: schedule}, "bad schedule", build)
	}
}

func TestAScenarioThatChangesIsReported(t *testing.T) {
	runs := 0
	mustFail(t, explore.Options{}, "not deterministic", func() explore.Scenario {
		var w arch.Word
		runs++
		return cores(func() {
			if runs == 1 {
				w.Load()
			}
			w.Store(1)
			w.Store(2)
		}, func() { w.Store(3) })
	})
}
