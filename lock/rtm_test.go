//go:build rtm && !metal && !explore

package lock

import (
	"bytes"
	"maps"
	"math/rand/v2"
	"sync"
	"testing"
	"unsafe"

	"biglock/arch"
)

type counts map[Counter]uintptr

// wantCounts checks every counter but Contended.
func wantCounts(t *testing.T, c *core, want counts) {
	t.Helper()
	got := counts{}
	for counter := Commits; counter <= counterCount; counter++ {
		if n := c.tx.Count(counter); n != 0 {
			got[counter] = n
		}
	}
	if !maps.Equal(got, want) {
		t.Errorf("core %d counted %v, want %v", c.cpu.ID, got, want)
	}
}

// aborts runs one attempt, and reports whether it was restarted.
func (c *core) aborts(body func(*Tx)) bool {
	attempts := 0
	c.cpu.Attempt(func() {
		if attempts++; attempts == 1 {
			c.tx.Resume()
			body(&c.tx)
			c.tx.Leave()
		}
	})
	return attempts > 1
}

// lines returns n zeroed cache lines.
func lines(n int) [][lineWords]uintptr {
	m := arch.NewMachine(1, n*arch.CacheLine)
	return unsafe.Slice((*[lineWords]uintptr)(m.Pointer(0)), n)
}

func wantNoClaims(t *testing.T, r *rig) {
	t.Helper()
	if r.shared.claims != (claimTable{}) {
		t.Error("a claim outlived its transaction")
	}
}

func TestOnlyAWriteToACommonLineConflicts(t *testing.T) {
	read, write := Read[uintptr], Write[uintptr]
	upgrade := func(t *Tx, p *uintptr) { Read(t, p); Write(t, p) }
	for _, test := range []struct {
		name          string
		first, second func(*Tx, *uintptr)
		line          int
		conflict      bool
	}{
		{"writes to neighbouring lines", write, write, 1, false},
		{"reads of one line", read, read, 0, false},
		{"writes to two variables in one line", write, write, 0, true},
		{"a read beside a write", write, read, 0, true},
		{"a write beside a read", read, write, 0, true},
		{"a read and then a write beside a read", read, upgrade, 0, true},
	} {
		t.Run(test.name, func(t *testing.T) {
			r, memory := newRig(2), lines(2)
			// The second transaction lives wholly within the first.
			r.cores[0].fast(func(tx *Tx) {
				test.first(tx, &memory[0][0])
				r.cores[1].aborts(func(tx *Tx) { test.second(tx, &memory[test.line][lineWords-1]) })
			})
			wantCounts(t, r.cores[0], counts{Commits: 1})
			if test.conflict {
				wantCounts(t, r.cores[1], counts{AbortsConflict: 1})
			} else {
				wantCounts(t, r.cores[1], counts{Commits: 1})
			}
			wantNoClaims(t, r)
		})
	}
}

func TestIndependentTransactionsWriteNoCommonLine(t *testing.T) {
	r, memory := newRig(2), lines(32)
	written := map[int]int{} // line of Shared → core
	clean := snapshot(&r.shared)
	for id, c := range r.cores {
		c.fast(func(tx *Tx) {
			Write(tx, (*[16][lineWords]uintptr)(memory[16*id:]))
			for i, b := range snapshot(&r.shared) {
				if b == clean[i] {
					continue
				}
				line := (i + int(uintptr(unsafe.Pointer(&r.shared))%arch.CacheLine)) / arch.CacheLine
				if other, ok := written[line]; ok && other != id {
					t.Errorf("both cores wrote line %d of the shared state", line)
				}
				written[line] = id
			}
		})
	}
	if len(written) != len(memory) || !bytes.Equal(clean, snapshot(&r.shared)) {
		t.Errorf("%d shared lines were written, want one for each of %d claims, and all put back", len(written), len(memory))
	}
}

func TestCapacityIsThatOfAn8Way32KiBCache(t *testing.T) {
	memory := lines(9 * cacheSets)
	strided := func(n int) func(*Tx) {
		return func(tx *Tx) {
			for i := range n {
				Read(tx, &memory[i*cacheSets])
			}
		}
	}
	block := func(size uintptr) func(*Tx) {
		return func(tx *Tx) { tx.WriteBytes(unsafe.Pointer(&memory[0]), size) }
	}
	fits, overflows := counts{Commits: 1}, counts{AbortsCapacity: 1, Fallbacks: 1}
	for _, test := range []struct {
		name string
		body func(*Tx)
		want counts
	}{
		{"32 KiB", block(32 << 10), fits},
		{"32 KiB and a word", block(32<<10 + wordSize), overflows},
		{"8 lines of one set", strided(8), fits},
		{"9 lines of one set", strided(9), overflows},
	} {
		t.Run(test.name, func(t *testing.T) {
			r := newRig(1)
			r.cores[0].fast(test.body)
			wantCounts(t, r.cores[0], test.want)
			wantNoClaims(t, r)
		})
	}
}

func TestAbortRestoresExactlyTheDeclaredWords(t *testing.T) {
	r, random := newRig(1), rand.New(rand.NewPCG(1, 2))
	words := unsafe.Slice(&lines(8)[0][0], 8*lineWords)
	for round := range 500 {
		for i := range words {
			words[i] = uintptr(random.Uint32())
		}
		want := append([]uintptr(nil), words...)
		declared := make([]bool, len(words))
		r.cores[0].aborts(func(tx *Tx) {
			for range 4 {
				start := random.IntN(len(words))
				part := words[start:][:random.IntN(min(20, len(words)-start)+1)]
				tx.WriteBytes(unsafe.Pointer(&words[start]), uintptr(len(part))*wordSize)
				for i := range part {
					part[i]++
					declared[start+i] = true
				}
			}
			for i := range words {
				if !declared[i] { // as an entry stub on another core might
					words[i], want[i] = 7, 7
				}
			}
			tx.Exclusive()
		})
		r.cores[0].slow(func(*Tx) {})
		for i := range words {
			if words[i] != want[i] {
				t.Fatalf("round %d: word %d (declared: %v) is %#x, want %#x", round, i, declared[i], words[i], want[i])
			}
		}
	}
	wantNoClaims(t, r)
}

func TestExclusiveFallsBackAtOnceAndOnlyForThatEntry(t *testing.T) {
	c := newRig(1).cores[0]
	c.fast(func(tx *Tx) { tx.Exclusive() })
	c.fast(func(tx *Tx) { tx.Rare() })
	wantCounts(t, c, counts{AbortsExplicit: 1, Fallbacks: 1, Commits: 1})
}

func TestRetriesAreBounded(t *testing.T) {
	r := newRig(1)
	r.shared.Configure(Options{SpuriousEvery: 1})
	a := &r.accounts(1)[0]
	r.cores[0].fast(func(tx *Tx) { Write(tx, &a.balance); a.balance++ })
	wantCounts(t, r.cores[0], counts{AbortsSpurious: maxAttempts, Fallbacks: 1})
	if a.balance != 1 {
		t.Errorf("the entry took effect %d times", a.balance)
	}
}

func TestSpuriousAbortsComeAtTheRateAsked(t *testing.T) {
	r := newRig(1)
	r.shared.Configure(Options{SpuriousEvery: 3})
	for range 21 {
		r.cores[0].fast(func(*Tx) {})
	}
	wantCounts(t, r.cores[0], counts{AbortsSpurious: 10, Commits: 21})
}

func TestTakingTheFallbackLockAbortsRunningTransactions(t *testing.T) {
	r := newRig(2)
	a := r.accounts(2)
	seen := -1
	var all sync.WaitGroup
	r.cores[0].aborts(func(tx *Tx) {
		Write(tx, &a[0].balance)
		a[0].balance = 1
		all.Go(func() { r.cores[1].slow(func(tx *Tx) { tx.Exclusive(); seen = a[0].balance }) })
		until(func() bool { return r.cores[1].tx.Count(Contended) != 0 })
		Read(tx, &a[1].balance)
	})
	all.Wait()
	wantCounts(t, r.cores[0], counts{AbortsFallback: 1})
	if seen != 0 {
		t.Errorf("the fallback holder saw %d from an aborted transaction", seen)
	}
}

func TestDeferEndsTheTransactionWithoutCountingIt(t *testing.T) {
	r := newRig(2)
	a := &r.accounts(1)[0]
	tx := &r.cores[0].tx
	tx.Enter()
	Write(tx, &a.balance)
	tx.Defer()
	wantNoClaims(t, r)
	r.cores[1].slow(func(tx *Tx) { tx.Exclusive() }) // would wait for a live transaction
	r.cores[0].slow(func(*Tx) {})
	wantCounts(t, r.cores[0], counts{Commits: 1})
}

func TestLinesThatShareAClaimWordDoNotConflictWithinATransaction(t *testing.T) {
	r, memory := newRig(1), lines(1<<claimBits+1)
	owners := map[*arch.Word]*uintptr{}
	for i := range memory {
		p := &memory[i][0]
		word := r.shared.claims.wordFor(uintptr(unsafe.Pointer(p)) / arch.CacheLine)
		if other := owners[word]; other != nil {
			r.cores[0].fast(func(tx *Tx) { Read(tx, other); Write(tx, p); Write(tx, other) })
			break
		}
		owners[word] = p
	}
	wantCounts(t, r.cores[0], counts{Commits: 1})
	wantNoClaims(t, r)
}
