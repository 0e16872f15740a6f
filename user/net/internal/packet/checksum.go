package packet

import (
	"encoding/binary"
	"math/bits"

	"github.com/soypat/lneto"
)

// blockBytes is the least that is worth giving to sumBlocks.
const blockBytes = 64

// checksum returns the Internet checksum of b, added to a sum of 16-bit words.
// lneto's takes several instructions for each byte. This adds whole words in the
// processor's own order, and swaps the result (RFC 1071, section 2).
func checksum(start uint32, b []byte) uint16 {
	var sum uint64
	if len(b) >= blockBytes {
		sum, b = sumBlocks(b)
	}
	for ; len(b) >= 20; b = b[20:] { // as long as a header
		sum += uint64(binary.LittleEndian.Uint32(b)) + uint64(binary.LittleEndian.Uint32(b[4:])) + uint64(binary.LittleEndian.Uint32(b[8:])) +
			uint64(binary.LittleEndian.Uint32(b[12:])) + uint64(binary.LittleEndian.Uint32(b[16:]))
	}
	for ; len(b) >= 4; b = b[4:] {
		sum += uint64(binary.LittleEndian.Uint32(b))
	}
	if len(b) >= 2 {
		sum, b = sum+uint64(binary.LittleEndian.Uint16(b)), b[2:]
	}
	if len(b) == 1 {
		sum += uint64(b[0])
	}
	folded, carry := bits.Add32(uint32(sum), uint32(sum>>32), 0)
	return ^fold(uint32(bits.ReverseBytes16(fold(folded+carry))) + start)
}

func fold(sum uint32) uint16 {
	sum = sum&0xffff + sum>>16
	return uint16(sum + sum>>16)
}

// pseudoHeader sums what TCP's and UDP's checksums cover of the IP header.
func pseudoHeader(protocol lneto.IPProto, from, to IP, length int) uint32 {
	if protocol == ICMP {
		return 0
	}
	return uint32(from>>16+from&0xffff+to>>16+to&0xffff) + uint32(protocol) + uint32(length)
}
