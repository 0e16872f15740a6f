package abi

const (
	// RegisterWords is how many words of a message travel in registers.
	RegisterWords = 4

	// MaxWords is the length of the longest message.
	MaxWords = 120

	// BufferBytes is the size and the alignment of an IPC buffer.
	BufferBytes = 128 * WordBytes
)

// A Buffer is the layout of a thread's IPC buffer. The kernel uses only what
// does not fit in registers; the rest is where user level keeps those.
type Buffer struct {
	Badge uintptr
	Info  Info
	Words [MaxWords]uintptr

	SendCap     Cap // the capability to copy, if Info has WithCap
	ReceiveSlot Cap // the empty slot for one that arrives, or Null
}

// Info describes a message: its length in words, flags, and a label that
// means whatever the two sides agree. A label has 20 bits on ARM.
type Info uintptr

// The flags. A sender may set only WithCap, so a receiver can trust the rest.
const (
	WithCap   Info = 1 << (7 + iota) // a capability goes, or came, with it
	Truncated                        // the receiver has no IPC buffer, and words were lost
	Notified                         // not a message: Badge holds the bound notification's bits
	Faulted                          // the kernel sent it for a thread; the label is a Fault

	LengthMask Info = 1<<7 - 1
	LabelShift      = 12
	HeaderMask Info = 1<<LabelShift - 1 // the length and all flags
)

// MakeInfo describes a message with no flags.
func MakeInfo(label, length uintptr) Info { return Info(label<<LabelShift | length) }

// Label returns the message's label.
func (i Info) Label() uintptr { return uintptr(i >> LabelShift) }

// Length returns the number of words in the message.
func (i Info) Length() uintptr { return uintptr(i & LengthMask) }

// WordsFor returns the length of a message that holds so many bytes.
func WordsFor(bytes uintptr) uintptr { return (bytes + WordBytes - 1) / WordBytes }

// TimeToWords splits a time in nanoseconds into the two words that carry it.
func TimeToWords(t uint64) (low, high uintptr) { return uintptr(uint32(t)), uintptr(t >> 32) }

// TimeFromWords is the inverse of TimeToWords.
func TimeFromWords(low, high uintptr) uint64 { return uint64(uint32(low)) | uint64(high)<<32 }
