//go:build audit && !metal && !explore

package lock

import (
	"fmt"
	"strings"
	"testing"
	"unsafe"
)

func TestAuditPanicsWhenARuleIsBroken(t *testing.T) {
	a := newRig(1).accounts(3)
	x, y, z := &a[0].guard, &a[1].guard, &a[2].guard
	change := func(tx *Tx) { Write(tx, &a[0].balance); a[0].balance++ }
	for _, test := range []struct {
		want string
		body func(*Tx)
	}{
		{"rising rank", func(tx *Tx) { tx.Lock(x, RankThread); tx.Lock(y, RankEndpoint) }},
		{"rising rank", func(tx *Tx) { tx.Lock(x, RankThread); tx.LockPair(y, z) }},
		{"locked twice", func(tx *Tx) { tx.Lock(x, RankEndpoint); tx.Lock(x, RankQueue) }},
		{"locked twice", func(tx *Tx) { tx.LockPair(x, x) }},
		{"nil object", func(tx *Tx) { tx.LockPair(x, nil) }},
		{"not the last", func(tx *Tx) { tx.Lock(x, RankEndpoint); tx.Lock(y, RankQueue); tx.Unlock(x) }},
		{"with others", func(tx *Tx) { tx.LockPair(x, y); tx.Unlock(y) }},
		{"Rare after the entry changed", func(tx *Tx) { change(tx); tx.Rare() }},
		{"Exclusive after the entry changed", func(tx *Tx) { change(tx); tx.Exclusive() }},
		{"Defer after the entry changed", func(tx *Tx) { change(tx); tx.Defer() }},
		{"inside another", func(tx *Tx) { tx.Resume() }},
		{"begin with Resume", func(tx *Tx) { tx.Defer(); tx.Enter() }},
		{"outside an entry", func(tx *Tx) { tx.Leave(); change(tx) }},
	} {
		t.Run(test.want, func(t *testing.T) {
			defer func() {
				if got := fmt.Sprint(recover()); !strings.Contains(got, test.want) {
					t.Errorf("panicked with %q", got)
				}
			}()
			newRig(1).cores[0].fast(test.body)
		})
	}
}

func TestAuditRecordsWhatTheCompletedAttemptDeclared(t *testing.T) {
	r := newRig(1)
	a, c := r.accounts(3), r.cores[0]
	c.deferred(func(tx *Tx) { Write(tx, &a[2].balance) }, func(tx *Tx) {
		Read(tx, &a[0].balance)
		tx.LockThreads(&a[1].guard, nil, &a[1].guard)
		Write(tx, &a[1].balance)
	})
	last := c.tx.Last()
	at := func(i int) unsafe.Pointer { return unsafe.Pointer(&a[i].balance) }
	got := []bool{last.MayRead(at(0)), last.MayWrite(at(0)), last.MayRead(at(1)), last.MayWrite(at(1)),
		last.MayWrite(unsafe.Add(at(1), wordSize)), last.MayRead(at(2))}
	if fmt.Sprint(got) != "[true false true true false false]" {
		t.Errorf("permissions: %v", got)
	}
	if !last.Deferred || len(last.Locks) != 1 || len(last.Reads[0].Held) != 0 || last.Writes[0].Held[0].Object != &a[1].guard {
		t.Errorf("record: %+v", last)
	}
}

func TestAuditRestartsForEachStrongerMode(t *testing.T) {
	r := newRig(1)
	a, c := r.accounts(1), r.cores[0]
	c.fast(func(tx *Tx) {
		tx.Rare()
		tx.LockPair(&a[0].guard, &a[0].guard) // no order applies any more
		tx.Exclusive()
	})
	if last := c.tx.Last(); last.Mode != ModeExclusive || last.Restarts != 2 {
		t.Errorf("record: %+v", last)
	}
}

func TestAuditInjectsARestartAtEachPointAndUndoesTheAttempt(t *testing.T) {
	const points = 3 // two declarations and Leave
	for n := 1; n <= points+1; n++ {
		r := newRig(1)
		a, c := r.accounts(1), r.cores[0]
		c.tx.InjectRestart(n)
		c.slow(func(tx *Tx) {
			for range 2 {
				Write(tx, &a[0].balance)
				a[0].balance++
			}
		})
		if last := c.tx.Last(); a[0].balance != 2 || last.Injected != (n <= points) {
			t.Errorf("point %d: balance %d, injected %v", n, a[0].balance, last.Injected)
		}
	}
}
