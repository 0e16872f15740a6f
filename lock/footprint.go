//go:build rtm

package lock

import (
	"unsafe"

	"biglock/arch"
)

// The emulated L1 cache: 32 KiB, 8-way, as on the paper's Haswell.
const (
	cacheSets = 64
	cacheWays = 8
	lineWords = arch.CacheLine / wordSize
)

// A footprint is the read and write sets of one emulated transaction, with its
// undo log. The transaction claims each cache line before it touches it, and
// keeps every claim to the end. What it reads is therefore always consistent,
// and needs no version numbers.
type footprint struct {
	table   *claimTable
	count   uintptr    // lines in use
	blocker *arch.Word // the claim word behind the last conflict

	filled [cacheSets]uint8
	ways   [cacheSets][cacheWays]uint16 // indexes into lines
	lines  [cacheSets * cacheWays]line
}

// A line is a cache line that the transaction has claimed.
type line struct {
	anchor unsafe.Pointer // the first address that was declared in it
	claims *arch.Word
	claim  uintptr // what this line has added to claims
	dirty  uintptr // a bit for each word of saved that is in use
	saved  [lineWords]uintptr
}

func (l *line) number() uintptr { return uintptr(l.anchor) / arch.CacheLine }

// word returns the line's ith word.
func (l *line) word(i uintptr) *uintptr {
	return (*uintptr)(unsafe.Add(l.anchor, int(i*wordSize)-int(uintptr(l.anchor)%arch.CacheLine)))
}

// noAbort is the cause that is given when all is well.
const noAbort = counterCount

// declare claims the lines of the n bytes at p, with readClaim or writeClaim.
// It returns the counter of the abort that must follow, or noAbort.
func (f *footprint) declare(p unsafe.Pointer, n, claim uintptr) Counter {
	for done := uintptr(0); done < n; {
		at := unsafe.Add(p, done)
		offset := uintptr(at) % arch.CacheLine
		size := min(n-done, arch.CacheLine-offset)
		l := f.find(at)
		if l == nil {
			return AbortsCapacity
		}
		if l.claim < claim && !f.claim(l, claim) {
			return AbortsConflict
		}
		if claim == writeClaim {
			l.save(offset/wordSize, (offset+size-1)/wordSize)
		}
		done += size
	}
	return noAbort
}

// find returns the line that holds p, unclaimed if it is new. It returns nil if
// the line's set is full.
func (f *footprint) find(p unsafe.Pointer) *line {
	number := uintptr(p) / arch.CacheLine
	set := number % cacheSets
	filled := f.filled[set]
	for _, i := range f.ways[set][:filled] {
		if f.lines[i].number() == number {
			return &f.lines[i]
		}
	}
	if filled == cacheWays {
		return nil
	}
	f.ways[set][filled] = uint16(f.count)
	f.filled[set]++
	l := &f.lines[f.count]
	f.count++
	l.anchor = p
	l.dirty = 0
	l.claims = f.table.wordFor(number)
	return l
}

// claim raises l's claim, and reports whether other transactions allow that.
// The one that asks last loses, so a transaction is never aborted behind its
// back.
func (f *footprint) claim(l *line, claim uintptr) bool {
	// Acquire order: see what the line's last writer wrote.
	others := l.claims.AddAcquire(claim-l.claim) - l.claim
	l.claim = claim
	if compatible(claim, others) || compatible(claim, others-f.aliases(l)) {
		return true
	}
	f.blocker = l.claims
	return false
}

// aliases adds up the claims of this transaction's other lines that hash to
// the same word as l. Without it a transaction could conflict with itself.
func (f *footprint) aliases(l *line) (sum uintptr) {
	for i := range f.count {
		if other := &f.lines[i]; other != l && other.claims == l.claims {
			sum += other.claim
		}
	}
	return sum
}

// save logs the words from first to last, unless they are logged already. It
// leaves the rest of the line alone, as entry stubs write there with no lock.
func (l *line) save(first, last uintptr) {
	for i := first; i <= last; i++ {
		if l.dirty&(1<<i) == 0 {
			l.dirty |= 1 << i
			l.saved[i] = *l.word(i)
		}
	}
}

// undo puts back every word that was declared as written.
func (f *footprint) undo() {
	for n := range f.count {
		l := &f.lines[n]
		for i := uintptr(0); l.dirty>>i != 0; i++ {
			if l.dirty&(1<<i) != 0 {
				*l.word(i) = l.saved[i]
			}
		}
	}
}

// release gives up every claim, and so publishes what the lines now hold.
func (f *footprint) release() {
	arch.FenceRelease() // the lines' next owners must see this transaction's writes
	for n := range f.count {
		l := &f.lines[n]
		l.claims.Add(-l.claim)
		f.filled[l.number()%cacheSets] = 0
		l.claim = 0
	}
	f.count = 0
}
