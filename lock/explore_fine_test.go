//go:build explore && !metal && fine

package lock

import (
	"testing"

	"biglock/internal/explore"
)

// The writer may delete any object and reuse its memory, so no store to an
// object's lock may still be on its way.
func TestWriterFindsEveryObjectUnlocked(t *testing.T) {
	r := newRig(2)
	explore.Check(t, exhaustive, func() explore.Scenario {
		a := &r.reset().accounts(1)[0]
		return explore.Scenario{Cores: []func(){
			func() { r.cores[0].fast(func(t *Tx) { deposit(t, a) }) },
			func() {
				r.cores[1].slow(func(t *Tx) {
					t.Exclusive()
					if ticket := &a.guard.ticket; ticket.serving.Load() != ticket.next.Load() {
						panic("the writer found an object still locked")
					}
				})
			},
		}}
	})
}

func TestThreeCoresLockingARingOfPairsNeverDeadlock(t *testing.T) {
	r := newRig(3)
	explore.Check(t, explore.Options{Merge: true}, func() (s explore.Scenario) {
		accounts := r.reset().accounts(3)
		for i, c := range r.cores {
			s.Cores = append(s.Cores, func() {
				c.fast(func(t *Tx) { transfer(t, &accounts[i], &accounts[(i+1)%3], 1) })
			})
		}
		return s
	})
}
