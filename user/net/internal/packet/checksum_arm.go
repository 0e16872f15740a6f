package packet

import "unsafe"

// sumBlocks adds up the little-endian words of most of b, and returns the rest.
// On ARM, encoding/binary loads a byte at a time, so this wants aligned words.
// Packets on a link are at least at even addresses.
func sumBlocks(b []byte) (sum uint64, rest []byte) {
	address := uintptr(unsafe.Pointer(unsafe.SliceData(b)))
	if address%2 != 0 {
		return 0, b
	}
	if address%4 != 0 {
		sum, b = uint64(b[0])|uint64(b[1])<<8, b[2:]
	}
	blocks := unsafe.Slice((*[4]uint32)(unsafe.Pointer(&b[0])), len(b)/16)
	for i := range blocks {
		w := &blocks[i]
		sum += uint64(w[0]) + uint64(w[1]) + uint64(w[2]) + uint64(w[3])
	}
	return sum, b[len(blocks)*16:]
}
