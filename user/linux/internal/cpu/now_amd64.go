//go:build metal

package cpu

import (
	"math/bits"

	"biglock/user/root"
)

func readCounter() uint64

// Now returns the nanoseconds since boot. It is the kernel's clock, read
// without entering the kernel.
func Now() int64 {
	clock := &root.Info().Clock
	high, low := bits.Mul64(readCounter()-clock.Start, clock.NanosPerTick)
	return int64(high<<32 | low>>32)
}
