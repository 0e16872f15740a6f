//go:build fine && !metal && !explore

package lock

import (
	"bytes"
	"slices"
	"sync"
	"testing"
)

// locked lists the accounts whose locks are held.
func locked(accounts []account) (held []int) {
	for i := range accounts {
		if ticket := &accounts[i].guard.ticket; ticket.next.Load() != ticket.serving.Load() {
			held = append(held, i)
		}
	}
	return held
}

func wantLocked(t *testing.T, accounts []account, want ...int) {
	t.Helper()
	if got := locked(accounts); !slices.Equal(got, want) {
		t.Errorf("objects %v are locked, want %v", got, want)
	}
}

func TestIndependentEntriesOverlapAndWriteNothingShared(t *testing.T) {
	r := newRig(2)
	a := r.accounts(4)
	before := snapshot(&r.shared)
	r.cores[0].fast(func(outer *Tx) {
		outer.LockPair(&a[0].guard, &a[1].guard)
		r.cores[1].fast(func(inner *Tx) {
			inner.LockPair(&a[3].guard, &a[2].guard)
			wantLocked(t, a, 0, 1, 2, 3)
			if !bytes.Equal(before, snapshot(&r.shared)) {
				t.Error("an entry wrote to the shared lock")
			}
		})
		wantLocked(t, a, 0, 1)
	})
	wantLocked(t, a)
}

func TestTheLongestChainOfLocksIsHeldAndReleased(t *testing.T) {
	r := newRig(1)
	a := r.accounts(7)
	r.cores[0].slow(func(tx *Tx) {
		tx.Lock(&a[0].guard, RankInterrupt)
		tx.Lock(&a[1].guard, RankNotification)
		tx.Lock(&a[2].guard, RankEndpoint)
		tx.LockThreads(&a[5].guard, &a[3].guard, &a[4].guard)
		tx.Lock(&a[6].guard, RankQueue)
		wantLocked(t, a, 0, 1, 2, 3, 4, 5, 6)
		tx.Unlock(&a[6].guard)
		wantLocked(t, a, 0, 1, 2, 3, 4, 5)
	})
	wantLocked(t, a)
}

func TestLockThreadsTakesEachThreadOnceInAddressOrder(t *testing.T) {
	r := newRig(1)
	a := r.accounts(3)
	choices := []*Object{&a[0].guard, &a[1].guard, &a[2].guard, nil}
	for n := range 3 * 4 * 4 {
		given := []*Object{choices[n/16], choices[n/4%4], choices[n%4]}
		want := slices.DeleteFunc(slices.Clone(choices[:3]), func(o *Object) bool { return !slices.Contains(given, o) })
		r.cores[0].slow(func(tx *Tx) {
			tx.LockThreads(given[0], given[1], given[2])
			if got := tx.held[:tx.count]; !slices.Equal(got, want) {
				t.Errorf("LockThreads%v took %v, want %v", given, got, want)
			}
		})
		wantLocked(t, a)
	}
}

func TestRareRestartsOnceAndThenLocksNothing(t *testing.T) {
	r := newRig(1)
	a := r.accounts(2)
	attempts := 0
	r.cores[0].fast(func(tx *Tx) {
		attempts++
		tx.Lock(&a[0].guard, RankQueue)
		tx.Rare()
		for range 2 * maxHeld {
			tx.LockPair(&a[0].guard, &a[1].guard)
			tx.Lock(&a[0].guard, RankInterrupt)
			tx.Unlock(&a[1].guard)
		}
		tx.Exclusive()
		wantLocked(t, a)
	})
	r.cores[0].fast(func(tx *Tx) { // a reader again
		tx.Lock(&a[1].guard, RankEndpoint)
		wantLocked(t, a, 1)
	})
	if attempts != 2 {
		t.Errorf("%d attempts, want 2", attempts)
	}
}

func TestDeferDropsObjectsButKeepsWritersOut(t *testing.T) {
	r := newRig(2)
	a := r.accounts(2)
	tx := &r.cores[0].tx
	tx.Enter()
	tx.LockPair(&a[0].guard, &a[1].guard)
	tx.Defer()
	wantLocked(t, a)

	var written bool
	var all sync.WaitGroup
	all.Go(func() { r.cores[1].slow(func(tx *Tx) { tx.Exclusive(); written = true }) })
	until(func() bool { return r.cores[1].tx.Count(Contended) != 0 })
	tx.Resume()
	if written {
		t.Error("a writer ran between Defer and Resume")
	}
	tx.Leave()
	all.Wait()
}

func TestTooManyLocksPanic(t *testing.T) {
	r := newRig(1)
	a := r.accounts(maxHeld + 2)
	defer func() {
		if recover() == nil {
			t.Error("an entry left quietly, though one of its objects was never locked")
		}
	}()
	r.cores[0].slow(func(tx *Tx) {
		for i := range maxHeld {
			tx.Lock(&a[i].guard, RankEndpoint)
		}
		tx.LockPair(&a[maxHeld].guard, &a[maxHeld+1].guard)
	})
}
