//go:build !metal

package arch

// A TransactionModel stands in for the processor's transactions, so that a test
// can drive the code that uses them.
type TransactionModel interface {
	Begin() TransactionStatus
	End()
	Abort(code uint8)
}

var transactions TransactionModel

// ModelTransactions gives every host core the model m, or none if m is nil.
func ModelTransactions(m TransactionModel) { transactions = m }

// HasRTM is false, unless a test has called ModelTransactions.
func HasRTM() bool { return transactions != nil }

// BeginTransaction calls the model.
func BeginTransaction() TransactionStatus { return transactions.Begin() }

// EndTransaction calls the model.
func EndTransaction() { transactions.End() }

// AbortExclusive calls the model.
func AbortExclusive() { transactions.Abort(AbortCodeExclusive) }

// AbortLocked calls the model.
func AbortLocked() { transactions.Abort(AbortCodeLocked) }
