//go:build !metal && !explore && !audit

package kernel

import (
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"

	"biglock/kernel/abi"
)

// inParallel gives each core a goroutine, which takes the core's interrupts and
// calls turn, until no core has anything left to do. It returns the first panic.
func (s *system) inParallel(turn func(*Core) (found bool)) error {
	s.machine.Lockstep = false
	defer func() { s.machine.Lockstep = true }()

	var begun, ended, waiting atomic.Int64 // spells of work, and cores at the start line
	var failure atomic.Pointer[error]
	begun.Store(int64(s.machine.Cores))
	finished := func() bool {
		count := ended.Load()
		for _, c := range s.allCores() {
			if c.CPU.IPIPending() {
				return false
			}
		}
		return begun.Load() == count
	}
	var cores sync.WaitGroup
	for _, c := range s.allCores() {
		cores.Go(func() {
			defer func() {
				if cause := recover(); cause != nil {
					err := fmt.Errorf("core %d panicked: %v", c.CPU.ID, cause)
					failure.CompareAndSwap(nil, &err)
				}
			}()
			for waiting.Add(1); waiting.Load() < int64(s.machine.Cores); {
				runtime.Gosched()
			}
			for {
				for failure.Load() == nil && (c.CPU.Poll() || turn(c)) {
					runtime.Gosched()
				}
				for ended.Add(1); !c.CPU.IPIPending() || failure.Load() != nil; runtime.Gosched() {
					if failure.Load() != nil || finished() {
						return
					}
				}
				begun.Add(1)
			}
		})
	}
	cores.Wait()
	if err := failure.Load(); err != nil {
		return *err
	}
	return nil
}

// Nothing but the kernel's lock orders these two cores, so without it the race
// detector reports the TCB's fields whichever way they happen to run.
func TestCoresTakeTurnsAtOneTCB(t *testing.T) {
	s := boot(t, 2)
	target := s.newThread(0, abi.RootCNode, abi.RootSpace)
	s.spawn(1).run()
	var cores sync.WaitGroup
	for id, c := range s.allCores() {
		cores.Go(func() {
			for range 1000 {
				invocation(target.cap, abi.OpSetPriority, id+1, id+1).load(c.current())
				c.CPU.Syscall()
			}
		})
	}
	cores.Wait()
	s.expect(target.priority != usualPriority && target.priority == target.ceiling, "the priority is %d, the ceiling %d", target.priority, target.ceiling)
}
