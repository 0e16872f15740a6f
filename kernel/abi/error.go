package abi

// An Error is the status of a system call. A call that is refused has
// changed nothing. Being one byte, it becomes a Go error without allocating.
type Error uint8

// The errors.
const (
	OK Error = iota
	ErrNoSlot
	ErrEmpty
	ErrKind
	ErrRights
	ErrOccupied
	ErrOperation
	ErrArgument
	ErrAlignment
	ErrLength
	ErrNoBuffer
	ErrNoMemory
	ErrNoASID
	ErrNoTable
	ErrMapped
	ErrBusy
	ErrUnique
	ErrWouldBlock
	ErrNoCaller
	ErrAborted
)

var errorText = [...]string{
	OK:            "no error",
	ErrNoSlot:     "no slot has that address",
	ErrEmpty:      "the slot is empty",
	ErrKind:       "wrong kind of capability",
	ErrRights:     "not permitted",
	ErrOccupied:   "the slot is occupied",
	ErrOperation:  "no such operation",
	ErrArgument:   "argument out of range",
	ErrAlignment:  "misaligned address",
	ErrLength:     "bad message length or flags",
	ErrNoBuffer:   "the thread has no IPC buffer",
	ErrNoMemory:   "out of untyped memory",
	ErrNoASID:     "no address-space identifier",
	ErrNoTable:    "a page table is missing",
	ErrMapped:     "already mapped",
	ErrBusy:       "the object is in use",
	ErrUnique:     "the capability cannot be copied",
	ErrWouldBlock: "nobody is waiting",
	ErrNoCaller:   "no caller to reply to",
	ErrAborted:    "the other side went away",
}

func (e Error) Error() string {
	if int(e) < len(errorText) {
		return errorText[e]
	}
	return "unknown error"
}
