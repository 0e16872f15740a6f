package arch

// A TransactionStatus says why BeginTransaction returned. It is the value that
// XBEGIN leaves in EAX (Intel SDM volume 1, "RTM Abort Status Definition").
type TransactionStatus uint32

// The bits of a TransactionStatus. An abort may set none of them: an
// interrupt, for one, gives zero.
const (
	TransactionExplicit TransactionStatus = 1 << 0 // XABORT; its code is in the top byte
	TransactionConflict TransactionStatus = 1 << 2
	TransactionCapacity TransactionStatus = 1 << 3

	// TransactionStarted is no abort: the transaction is running.
	TransactionStarted = ^TransactionStatus(0)
)

// The codes of explicit aborts. XABORT takes only a constant, so there is a
// routine for each.
const (
	AbortCodeExclusive = 1 // the entry cannot run as a transaction
	AbortCodeLocked    = 2 // the fallback lock is held
)

// Code returns the code of an explicit abort.
func (s TransactionStatus) Code() uint8 { return uint8(s >> 24) }
