//go:build metal

package arch

const noTransactions = "arch: this processor has no hardware transactions; check HasRTM first"

// HasRTM reports whether the processor has restricted transactional memory.
func HasRTM() bool { return false }

// BeginTransaction must not be called, as HasRTM is false.
func BeginTransaction() TransactionStatus { panic(noTransactions) }

// EndTransaction must not be called, as HasRTM is false.
func EndTransaction() { panic(noTransactions) }

// AbortExclusive must not be called, as HasRTM is false.
func AbortExclusive() { panic(noTransactions) }

// AbortLocked must not be called, as HasRTM is false.
func AbortLocked() { panic(noTransactions) }
