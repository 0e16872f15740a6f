//go:build explore && !metal && rtm

package lock

import (
	"testing"

	"biglock/internal/explore"
)

func TestAbortedWritesAreNeverSeen(t *testing.T) {
	// Every commit fails, so each entry writes and undoes, and then falls back.
	explore.Check(t, exhaustive, bank(Options{SpuriousEvery: 1}, "forth", "sum"))
}

func TestTwoReadersThatBothGoOnToWriteLoseNoUpdate(t *testing.T) {
	r := newRig(2)
	explore.Check(t, exhaustive, func() (s explore.Scenario) {
		a := &r.reset().accounts(1)[0]
		for _, c := range r.cores {
			s.Cores = append(s.Cores, func() {
				c.fast(func(t *Tx) {
					old := a.get(t)
					Write(t, &a.balance)
					explore.Writes(&a.balance)
					a.balance = old + 1
				})
			})
		}
		s.Check = func() error { return expect("balance", a.balance, 2) }
		return s
	})
}
