//go:build !metal

package image

import "biglock/kernel/abi"

const refusal = "biglock: cannot boot: the processor lacks 64-bit mode or no-execute pages\r\nbiglock: exit 1\r\n\x00"

// pcLoaderPages returns the memory at PCMultiboot.
func pcLoaderPages(m Manifest) []byte {
	const (
		top       = PCPageTables
		pointers  = top + abi.PageSize
		directory = pointers + abi.PageSize
		end       = directory + abi.PageSize
	)
	pages := make([]byte, end-PCMultiboot)
	put := func(address uint64, v any) { copy(pages[address-PCMultiboot:], encode(v)) }

	// Multiboot specification 0.6.96, section 3.1.
	const magic, wantMemoryMap = 0x1bad_b002, 1 << 1
	put(PCMultiboot, []uint32{magic, wantMemoryMap, 1<<32 - magic - wantMemoryMap})
	put(PCManifest, m)
	put(PCRefusal, []byte(refusal))

	// Flat segments (Intel SDM volume 3, section 3.4.5).
	put(PCGDT+PCCode32, uint64(0x00cf_9b00_0000_ffff))
	put(PCGDT+PCData, uint64(0x00cf_9300_0000_ffff))
	put(PCGDT+PCCode64, uint64(0x00af_9b00_0000_ffff))
	put(PCGDTPointer, uint16(PCCode64+7))
	put(PCGDTPointer+2, uint64(PCGDT))

	const presentWritable, large = 3, 1 << 7
	for _, base := range []uint64{0, PCWindow, PCOffset} {
		put(top+base>>39%512*8, uint64(pointers|presentWritable))
		put(pointers+base>>30%512*8, uint64(directory|presentWritable))
	}
	for i := range uint64(512) {
		put(directory+i*8, i<<21|large|presentWritable)
	}
	return pages
}
