//go:build metal

package arch

// These are primitives: see primitive_amd64.h.
var (
	transactionFeatures       func() uint32
	transactionBegin          func() TransactionStatus
	transactionEnd            func()
	transactionAbortExclusive func()
	transactionAbortLocked    func()
)

// HasRTM reports whether the processor has restricted transactional memory.
func HasRTM() bool {
	const rtm = 1 << 11 // CPUID leaf 7, subleaf 0, EBX
	return transactionFeatures()&rtm != 0
}

// BeginTransaction starts a hardware transaction and returns
// TransactionStarted. An abort rolls memory and registers back to this call,
// which then returns a second time, with the cause.
func BeginTransaction() TransactionStatus { return transactionBegin() }

// EndTransaction commits the hardware transaction.
func EndTransaction() { transactionEnd() }

// AbortExclusive aborts the hardware transaction with AbortCodeExclusive.
func AbortExclusive() { transactionAbortExclusive() }

// AbortLocked aborts the hardware transaction with AbortCodeLocked.
func AbortLocked() { transactionAbortLocked() }
