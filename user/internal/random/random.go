// Package random gives freestanding programs numbers that a seed repeats.
package random

// A Source is the state of a SplitMix64 generator. Any value is a good seed.
type Source uint64

// Word returns the next number.
func (s *Source) Word() uintptr {
	*s += 0x9e37_79b9_7f4a_7c15
	z := uint64(*s)
	z = (z ^ z>>30) * 0xbf58_476d_1ce4_e5b9
	z = (z ^ z>>27) * 0x94d0_49bb_1331_11eb
	return uintptr(z ^ z>>31)
}

// Below returns a number from 0 to n-1.
func (s *Source) Below(n int) int { return int(s.Word() % uintptr(n)) }
