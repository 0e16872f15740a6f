//go:build explore && !metal

package lock

import (
	"fmt"
	"strings"
	"testing"

	"biglock/internal/explore"
)

var exhaustive = explore.Options{Weak: true, Merge: true}

func expect(what string, got, want int) error {
	if got != want {
		return fmt.Errorf("%s: got %d, want %d", what, got, want)
	}
	return nil
}

func (a *account) add(t *Tx, amount int) {
	Write(t, &a.balance)
	explore.Writes(&a.balance)
	a.balance += amount
}

func (a *account) get(t *Tx) int {
	Read(t, &a.balance)
	explore.Reads(&a.balance)
	return a.balance
}

// An entry is something that a core can do to two accounts, with its effect.
type entry struct {
	run func(c *core, a, b *account)
	toA int
	toB int
}

func transfer(t *Tx, from, to *account, amount int) {
	t.LockPair(&from.guard, &to.guard)
	from.add(t, -amount)
	to.add(t, amount)
}

func deposit(t *Tx, a *account) {
	t.Lock(&a.guard, RankEndpoint)
	a.add(t, 100)
}

var entries = map[string]entry{
	"deposit": {toA: 100, run: func(c *core, a, _ *account) {
		c.fast(func(t *Tx) { deposit(t, a) })
	}},
	"forth": {toA: -1, toB: 1, run: func(c *core, a, b *account) {
		c.fast(func(t *Tx) { transfer(t, a, b, 1) })
	}},
	"back": {toA: 10, toB: -10, run: func(c *core, a, b *account) {
		c.fast(func(t *Tx) { transfer(t, b, a, 10) })
	}},
	"sum": {run: func(c *core, a, b *account) {
		c.slow(func(t *Tx) {
			t.LockThreads(&b.guard, nil, &a.guard)
			if (a.get(t)+b.get(t))%100 != 0 {
				panic("an entry saw half of a transfer")
			}
		})
	}},
	"peek": {run: func(c *core, a, _ *account) {
		c.slow(func(t *Tx) {
			t.Lock(&a.guard, RankThread)
			a.get(t)
			t.Unlock(&a.guard)
		})
	}},
	"defer": {toA: 100, run: func(c *core, a, _ *account) {
		c.deferred(func(t *Tx) {
			t.Lock(&a.guard, RankEndpoint)
			a.get(t)
		}, func(t *Tx) { deposit(t, a) })
	}},
	"rare": {toA: 100, run: func(c *core, a, _ *account) {
		c.slow(func(t *Tx) {
			t.Rare()
			a.add(t, 100)
		})
	}},
	"exclusive": {toA: 1000, run: func(c *core, a, _ *account) {
		c.slow(func(t *Tx) {
			t.Exclusive()
			explore.Writes(&a.balance) // and no declaration
			a.balance += 1000
		})
	}},
}

// bank runs a plan: for each core, the names of its entries joined by "+".
func bank(o Options, plan ...string) func() explore.Scenario {
	r := newRig(len(plan))
	return func() (s explore.Scenario) {
		r.reset()
		if problem := r.shared.Configure(o); problem != "" {
			panic(problem)
		}
		accounts := r.accounts(2)
		a, b := &accounts[0], &accounts[1]
		var toA, toB int
		for id, names := range plan {
			var steps []entry
			for name := range strings.SplitSeq(names, "+") {
				steps = append(steps, entries[name])
				toA += entries[name].toA
				toB += entries[name].toB
			}
			s.Cores = append(s.Cores, func() {
				for _, e := range steps {
					e.run(r.cores[id], a, b)
				}
			})
		}
		s.Check = func() error {
			if err := expect("first balance", a.balance, toA); err != nil {
				return err
			}
			return expect("second balance", b.balance, toB)
		}
		return s
	}
}

func TestEntriesAreAtomicInEveryOrder(t *testing.T) {
	for _, plan := range [][]string{
		{"deposit", "deposit"},
		{"forth", "back"},
		{"forth", "sum"},
		{"deposit", "peek"},
		{"deposit", "defer"},
		{"deposit", "rare"},
		{"deposit", "exclusive"},
		{"forth", "exclusive"},
		{"deposit", "deposit", "deposit"},
	} {
		t.Run(strings.Join(plan, ","), func(t *testing.T) {
			explore.Check(t, exhaustive, bank(Options{}, plan...))
		})
	}
}

func TestLongerRunsOfEntriesAreAtomicWithinTwoPreemptions(t *testing.T) {
	bounded := explore.Options{Weak: true, Merge: true, Preemptions: 2}
	explore.Check(t, bounded, bank(Options{}, "forth+exclusive", "back+defer", "rare+peek"))
}
