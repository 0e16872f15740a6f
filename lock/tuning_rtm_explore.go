//go:build rtm && explore

package lock

import "biglock/arch"

// Two attempts reach every path, and each further one multiplies the executions.
const maxAttempts = 2

// Under the explorer each line has a claim word to itself. Collisions in a hash
// would depend on where memory was allocated, and a schedule would not replay.
type claimTable struct {
	words map[uintptr]*arch.Word
}

// wordFor returns the claim word of the line with that number.
func (t *claimTable) wordFor(number uintptr) *arch.Word {
	if t.words == nil {
		t.words = map[uintptr]*arch.Word{}
	}
	if t.words[number] == nil {
		t.words[number] = new(arch.Word)
	}
	return t.words[number]
}
