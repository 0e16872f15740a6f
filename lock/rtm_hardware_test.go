//go:build rtm && !metal && !explore

package lock

import (
	"strings"
	"sync"
	"testing"

	"biglock/arch"
)

// A processor models XBEGIN, XEND and XABORT for core 0. These tests check the
// Go code around those instructions, and say nothing of real hardware.
type processor struct {
	core     *core
	statuses []arch.TransactionStatus // the aborts that the next Begins report
	onBegin  func()
	inside   bool
	saved    mode
}

func (p *processor) Begin() arch.TransactionStatus {
	if len(p.statuses) > 0 {
		status := p.statuses[0]
		p.statuses = p.statuses[1:]
		return status
	}
	if p.inside {
		panic("XBEGIN within a transaction")
	}
	if hook := p.onBegin; hook != nil {
		p.onBegin = nil
		hook()
	}
	p.inside, p.saved = true, p.core.tx.mode
	return arch.TransactionStarted
}

func (p *processor) End() {
	if !p.inside {
		panic("XEND outside a transaction")
	}
	p.inside = false
}

// Abort gets back to Begin by way of a restart, as Go cannot return twice.
func (p *processor) Abort(code uint8) {
	p.End()
	p.core.tx.mode = p.saved
	p.statuses = append(p.statuses, arch.TransactionExplicit|arch.TransactionStatus(code)<<24)
	p.core.cpu.Restart()
}

func newHardware(t *testing.T) (*rig, *processor) {
	t.Helper()
	r := newRig(2)
	p := &processor{core: r.cores[0]}
	arch.ModelTransactions(p)
	t.Cleanup(func() {
		arch.ModelTransactions(nil)
		if p.inside {
			t.Error("a transaction was left open")
		}
	})
	if problem := r.shared.Configure(Options{HardwareRTM: true}); problem != "" {
		t.Fatal(problem)
	}
	return r, p
}

func TestHardwareAbortsFollowTheRetryPolicy(t *testing.T) {
	const mayRetry = 1 << 1 // a hint that the policy does not need
	for _, test := range []struct {
		name   string
		status arch.TransactionStatus
		times  int
		want   counts
	}{
		{"none", 0, 0, counts{Commits: 1}},
		{"interrupts", 0, 2, counts{AbortsSpurious: 2, Commits: 1}},
		{"some conflicts", arch.TransactionConflict | mayRetry, maxAttempts - 1, counts{AbortsConflict: maxAttempts - 1, Commits: 1}},
		{"endless conflicts", arch.TransactionConflict, 100, counts{AbortsConflict: maxAttempts, Fallbacks: 1}},
		{"capacity", arch.TransactionCapacity, 100, counts{AbortsCapacity: 1, Fallbacks: 1}},
	} {
		t.Run(test.name, func(t *testing.T) {
			r, p := newHardware(t)
			for range test.times {
				p.statuses = append(p.statuses, test.status)
			}
			r.cores[0].fast(func(tx *Tx) {
				Write(tx, &r.accounts(1)[0])
				wantNoClaims(t, r)
				if p.inside == tx.writerWaiting() {
					t.Errorf("in a transaction: %v; want that or the fallback lock", p.inside)
				}
			})
			wantCounts(t, r.cores[0], test.want)
		})
	}
}

func TestHardwareExclusiveAbortsAndFallsBack(t *testing.T) {
	r, _ := newHardware(t)
	r.cores[0].fast(func(tx *Tx) { tx.Exclusive() })
	wantCounts(t, r.cores[0], counts{AbortsExplicit: 1, Fallbacks: 1})
}

func TestHardwareDeferEndsTheTransactionButKeepsTheFallbackLock(t *testing.T) {
	r, p := newHardware(t)
	nothing := func(*Tx) {}
	r.cores[0].deferred(nothing, nothing)
	p.statuses = append(p.statuses, arch.TransactionCapacity)
	r.cores[0].deferred(nothing, nothing)
	wantCounts(t, r.cores[0], counts{Commits: 1, AbortsCapacity: 1, Fallbacks: 1})
}

func TestHardwareTransactionSubscribesToTheFallbackLock(t *testing.T) {
	r, p := newHardware(t)
	c, holder := r.cores[0], &r.cores[1].tx.reader
	var all sync.WaitGroup
	var entered arch.Word
	p.onBegin = func() { // too late for the check that comes before XBEGIN
		holder.AcquireWrite()
		all.Go(func() {
			until(func() bool { return c.tx.Count(Contended) != 0 || entered.Load() != 0 })
			if entered.Load() != 0 {
				t.Error("a transaction ran while the fallback lock was held")
			}
			holder.ReleaseWrite()
		})
	}
	c.fast(func(*Tx) { entered.Store(1) })
	all.Wait()
	wantCounts(t, c, counts{AbortsFallback: 1, Commits: 1})
}

func TestHardwareRefusesInjectedAborts(t *testing.T) {
	r, _ := newHardware(t)
	if problem := r.shared.Configure(Options{HardwareRTM: true, SpuriousEvery: 2}); !strings.Contains(problem, "only into emulated") {
		t.Errorf("got %q", problem)
	}
}
