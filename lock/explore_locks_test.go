//go:build explore && !metal && !fine && !rtm && !none

package lock

import (
	"fmt"
	"testing"

	"biglock/arch"
	"biglock/internal/explore"
)

// A section is one use of a lock: 'w' writes the data, and 'r' reads it.
type section = rune

// exploreLock runs each core's sections in every order. join gives a core the
// lock, as a function that runs body inside a section.
func exploreLock[L any](t *testing.T, plans [][]string, prepare func(*L),
	join func(*L, *arch.CPU) func(s section, body func()),
) {
	t.Helper()
	for _, plan := range plans {
		t.Run(fmt.Sprint(plan), func(t *testing.T) {
			explore.Check(t, exhaustive, func() (s explore.Scenario) {
				machine, lock := arch.NewMachine(len(plan), 1), new(L)
				prepare(lock)
				var data, writes int
				for id, sections := range plan {
					cpu := new(arch.CPU)
					cpu.Init(machine, arch.CoreID(id))
					inside := join(lock, cpu)
					s.Cores = append(s.Cores, func() {
						for _, section := range sections {
							inside(section, func() {
								explore.Reads(&data)
								if section == 'w' {
									explore.Writes(&data)
									data++
								}
							})
						}
					})
					for _, section := range sections {
						if section == 'w' {
							writes++
						}
					}
				}
				s.Check = func() error { return expect("writes", data, writes) }
				return s
			})
		})
	}
}

// With three sections on a core, a CLH node comes back to its first owner.
var mutexPlans = [][]string{{"www", "www"}, {"w", "w", "w"}, {"ww", "w", "w"}}

func TestCLHExcludesInEveryOrder(t *testing.T) {
	exploreLock(t, mutexPlans, (*CLH).Init, func(l *CLH, cpu *arch.CPU) func(section, func()) {
		w := new(Waiter)
		w.Init(l, cpu)
		return func(_ section, body func()) {
			w.Acquire()
			body()
			w.Release()
		}
	})
}

func TestTicketExcludesInEveryOrder(t *testing.T) {
	exploreLock(t, mutexPlans, func(*Ticket) {}, func(l *Ticket, cpu *arch.CPU) func(section, func()) {
		s := &Spinner{cpu: cpu}
		return func(_ section, body func()) {
			l.Acquire(s)
			body()
			l.Release()
		}
	})
}

func TestBigReaderExcludesInEveryOrder(t *testing.T) {
	plans := [][]string{{"rr", "w"}, {"rr", "ww"}, {"rw", "wr"}, {"r", "r", "w"}, {"r", "w", "w"}, {"w", "w", "w"}}
	exploreLock(t, plans, func(*BigReader) {}, func(l *BigReader, cpu *arch.CPU) func(section, func()) {
		r := new(Reader)
		r.Init(l, cpu)
		return func(s section, body func()) {
			if s == 'w' {
				r.AcquireWrite()
				body()
				r.ReleaseWrite()
				return
			}
			r.AcquireRead()
			body()
			r.ReleaseRead()
		}
	})
}
