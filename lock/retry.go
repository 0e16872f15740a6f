//go:build rtm

package lock

import "biglock/arch"

const counterCount = AbortsFallback + 1

// retries is the retry policy of both emulated and hardware transactions. It
// also keeps their statistics.
type retries struct {
	aborts uintptr // of the present entry
	counts [counterCount]arch.Counter
}

// exhausted reports whether the entry must now take the fallback lock.
func (r *retries) exhausted() bool { return r.aborts >= maxAttempts }

// aborted counts an abort. Those that would only happen again end the retries.
func (r *retries) aborted(cause Counter) {
	r.counts[cause].Increment()
	r.aborts++
	if cause == AbortsCapacity || cause == AbortsExplicit {
		r.aborts = maxAttempts
	}
}

// finished counts an entry, under Commits or Fallbacks.
func (r *retries) finished(how Counter) {
	r.counts[how].Increment()
	r.aborts = 0
}

// causeOf returns the counter for an abort that the processor reported.
func causeOf(status arch.TransactionStatus) Counter {
	switch {
	case status&arch.TransactionExplicit != 0 && status.Code() == arch.AbortCodeLocked:
		return AbortsFallback
	case status&arch.TransactionExplicit != 0:
		return AbortsExplicit
	case status&arch.TransactionCapacity != 0:
		return AbortsCapacity
	case status&arch.TransactionConflict != 0:
		return AbortsConflict
	default:
		return AbortsSpurious
	}
}
