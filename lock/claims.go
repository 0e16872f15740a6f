//go:build rtm

package lock

// A claim word stands in for the coherence state of a cache line. It is the sum
// of the claims that running transactions have on the line. Readers cannot
// overflow into writeClaim: 64 cores with 512 lines each come to half of it.
const (
	readClaim  = 1
	writeClaim = 1 << 16
)

// compatible reports whether a claim can stand beside those of others.
func compatible(claim, others uintptr) bool {
	return others == 0 || claim == readClaim && others < writeClaim
}
