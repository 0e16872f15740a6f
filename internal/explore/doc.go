// Package explore runs a small concurrent program in every order in which its
// steps can happen. The program is the code that ships: under the build tag
// "explore", each operation on an arch.Word calls into this package, which
// decides which core goes next and, on weak memory, which value a load sees.
//
//	explore.Check(t, explore.Options{Preemptions: 2}, func() explore.Scenario {
//		k := newKernel() // afresh for every execution
//		return explore.Scenario{
//			Cores: []func(){k.call, k.delete},
//			Idle:  func(core int) bool { return k.cpus[core].Poll() },
//			Check: k.invariants,
//		}
//	})
//
// An execution fails if a core panics, if every core waits, if it never ends, if
// two accesses marked with Reads and Writes race, or if the scenario's Check
// returns an error. The report lists the steps, and gives a schedule that
// replays them.
//
// A scenario must keep three rules:
//   - It is deterministic: no clocks, map order or random numbers. Objects whose
//     addresses are compared lie in one allocation.
//   - Cores wait only in loops that read a Word and then call arch.Pause, most
//     often through Relax. Such a core sleeps until a Word that it read changes.
//   - Cores start no goroutines. They run one at a time, so a test's own records
//     need no lock.
//
// The files are: explore.go, the interface; search.go, the walk over schedules;
// execution.go, one run; memory.go, the memory model; spin.go, waiting loops;
// race.go, the race detector; and report.go, schedules and traces as text.
package explore
