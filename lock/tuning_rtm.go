//go:build rtm && !explore

package lock

import "biglock/arch"

const (
	// maxAttempts is how many transactions an entry tries before it falls back.
	maxAttempts = 8

	claimBits = 15
)

// A claimTable holds the claim words of all memory. Two lines that hash to one
// word conflict though they should not, which costs time but not correctness.
type claimTable struct {
	words [1 << claimBits]arch.Word
}

// wordFor returns the claim word of the line with that number.
func (t *claimTable) wordFor(number uintptr) *arch.Word {
	// Multiplying by 2³² over the golden ratio scatters regular strides, such
	// as the same field of each TCB, or neighbouring lines.
	return &t.words[uint32(number)*0x9e3779b9>>(32-claimBits)]
}
