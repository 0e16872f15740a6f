//go:build !arm

package packet

import (
	"encoding/binary"
	"math/bits"
)

// sumBlocks adds up the little-endian words of most of b, and returns the rest.
func sumBlocks(b []byte) (sum uint64, rest []byte) {
	var carry uint64
	for ; len(b) >= blockBytes; b = b[blockBytes:] {
		sum, carry = bits.Add64(sum, binary.LittleEndian.Uint64(b), 0)
		sum, carry = bits.Add64(sum, binary.LittleEndian.Uint64(b[8:]), carry)
		sum, carry = bits.Add64(sum, binary.LittleEndian.Uint64(b[16:]), carry)
		sum, carry = bits.Add64(sum, binary.LittleEndian.Uint64(b[24:]), carry)
		sum, carry = bits.Add64(sum, binary.LittleEndian.Uint64(b[32:]), carry)
		sum, carry = bits.Add64(sum, binary.LittleEndian.Uint64(b[40:]), carry)
		sum, carry = bits.Add64(sum, binary.LittleEndian.Uint64(b[48:]), carry)
		sum, carry = bits.Add64(sum, binary.LittleEndian.Uint64(b[56:]), carry)
		sum = sum>>32 + sum&0xffff_ffff + carry
	}
	return sum, b
}
