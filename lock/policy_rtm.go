//go:build rtm

package lock

import (
	"unsafe"

	"biglock/arch"
)

const (
	// Name is the policy's build tag.
	Name = "rtm"
	// Safe says whether the policy is correct on more than one core.
	Safe = true
)

// Shared is the fallback lock, and the state of the emulated caches.
//
// The fallback lock is the write side of a big-reader lock. A hardware
// transaction subscribes to it by reading the writer's flag, and dies when that
// is written. An emulated one writes in place and cannot be killed from outside,
// so it subscribes as a reader: the writer waits until it has undone its writes
// or committed.
type Shared struct {
	fallback BigReader
	options  Options
	_        [arch.CacheLine]byte // keeps claim words off the line of the options
	claims   claimTable
}

// Init makes a zeroed Shared ready.
func (*Shared) Init() {}

// Configure sets the options, or says what is wrong with them. No core may be
// in the kernel.
func (s *Shared) Configure(o Options) (problem string) {
	switch {
	case o.HardwareRTM && o.SpuriousEvery != 0:
		return "spurious aborts can be injected only into emulated transactions: drop one of the two options"
	case o.HardwareRTM && !arch.HasRTM():
		return "this processor has no RTM: drop the option, and transactions will be emulated"
	}
	s.options = o
	return ""
}

// A mode is the way in which an attempt is protected.
type mode uint8

const (
	emulated mode = iota
	hardware
	fallenBack
)

// A Tx is one core's transaction.
type Tx struct {
	mode      mode
	commits   uint32 // attempts at a commit since the last injected abort
	shared    *Shared
	reader    Reader
	retries   retries
	footprint footprint
}

// Init joins a core to s. Cores are joined one at a time, before any enters.
func (t *Tx) Init(s *Shared, cpu *arch.CPU) {
	t.shared = s
	t.reader.Init(&s.fallback, cpu)
	t.footprint.table = &s.claims
}

// Enter begins a transaction. A restarted entry begins with Resume instead.
func (t *Tx) Enter() {
	if !t.begin() {
		t.fallBack()
	}
}

// Resume begins a transaction or, after too many, takes the fallback lock.
func (t *Tx) Resume() {
	if t.mode != fallenBack { // else Defer has kept the fallback lock
		t.Enter()
	}
}

// begin starts a transaction, unless the entry has had enough of them.
func (t *Tx) begin() bool {
	if t.shared.options.HardwareRTM {
		return t.beginHardware()
	}
	if t.retries.exhausted() {
		t.footprint.blocker = nil
		return false
	}
	if t.footprint.blocker != nil {
		t.backOff()
	}
	t.reader.AcquireRead() // subscribe to the fallback lock
	return true
}

// beginHardware is also where every hardware abort lands, with all that the
// entry did since rolled back.
func (t *Tx) beginHardware() bool {
	for !t.retries.exhausted() {
		if t.writerWaiting() {
			// Queue for a turn: an attempt made now would be wasted.
			t.reader.AcquireRead()
			t.reader.ReleaseRead()
		}
		status := arch.BeginTransaction()
		if status == arch.TransactionStarted {
			if t.writerWaiting() { // subscribe to the fallback lock
				arch.AbortLocked()
			}
			t.mode = hardware
			return true
		}
		t.retries.aborted(causeOf(status))
	}
	return false
}

// writerWaiting reports whether a core holds the fallback lock or wants it.
func (t *Tx) writerWaiting() bool { return t.shared.fallback.writing.Load() != 0 }

// backOff gives the winner of a conflict time to finish. It is bounded, since a
// line that many cores read may never be free.
func (t *Tx) backOff() {
	const maxTurns = 256
	for turn := 0; turn < maxTurns && t.footprint.blocker.Load() != 0; turn++ {
		t.reader.spinner.cpu.Relax()
	}
	t.footprint.blocker = nil
}

func (t *Tx) fallBack() {
	t.reader.AcquireWrite()
	t.mode = fallenBack
}

// Leave commits the transaction, or releases the fallback lock. If the commit
// fails, the entry restarts.
func (t *Tx) Leave() {
	switch t.mode {
	case emulated:
		if t.spuriousAbortDue() {
			t.abort(AbortsSpurious)
		}
		t.endEmulated()
		t.retries.finished(Commits)
	case hardware:
		arch.EndTransaction()
		t.retries.finished(Commits)
	case fallenBack:
		t.reader.ReleaseWrite()
		t.retries.finished(Fallbacks)
	}
	t.mode = emulated
}

func (t *Tx) spuriousAbortDue() bool {
	every := t.shared.options.SpuriousEvery
	if every == 0 {
		return false
	}
	if t.commits++; t.commits < every {
		return false
	}
	t.commits = 0
	return true
}

// Defer ends a transaction that has changed nothing, without counting it. The
// way to the slow path holds instructions that would abort a hardware one.
func (t *Tx) Defer() {
	switch t.mode {
	case emulated:
		t.endEmulated()
	case hardware:
		arch.EndTransaction()
		t.mode = emulated
	case fallenBack:
	}
}

func (t *Tx) endEmulated() {
	t.footprint.release()
	t.reader.ReleaseRead()
}

// abort undoes an emulated transaction, and restarts the entry.
func (t *Tx) abort(cause Counter) {
	t.footprint.undo()
	t.endEmulated()
	t.retries.aborted(cause)
	t.reader.spinner.cpu.Restart()
}

// ReadBytes adds n bytes at p to the read set. It may restart the entry.
func (t *Tx) ReadBytes(p unsafe.Pointer, n uintptr) { t.declare(p, n, readClaim) }

// WriteBytes adds n bytes at p to the write set. It may restart the entry.
func (t *Tx) WriteBytes(p unsafe.Pointer, n uintptr) { t.declare(p, n, writeClaim) }

func (t *Tx) declare(p unsafe.Pointer, n, claim uintptr) {
	if t.mode != emulated {
		return
	}
	if t.writerWaiting() {
		t.abort(AbortsFallback)
	}
	if cause := t.footprint.declare(p, n, claim); cause != noAbort {
		t.abort(cause)
	}
}

// Exclusive restarts the entry under the fallback lock, unless it holds that.
func (t *Tx) Exclusive() {
	switch t.mode {
	case emulated:
		t.abort(AbortsExplicit)
	case hardware:
		arch.AbortExclusive()
	case fallenBack:
	}
}

// Count returns one of this core's statistics. Any core may call it.
func (t *Tx) Count(c Counter) uintptr {
	switch {
	case c == Contended:
		return t.reader.spinner.waits.Value()
	case c < counterCount:
		return t.retries.counts[c].Value()
	default:
		return 0
	}
}
