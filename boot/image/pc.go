//go:build !metal

package image

import "biglock/kernel/abi"

const refusal = "biglock: cannot boot: the processor lacks 64-bit mode or no-execute pages\r\nbiglock: exit 1\r\n\x00"

// The page tables below the two top-level ones.
const (
	pcLowPointers = PCBootSpace + (1+iota)*abi.PageSize
	pcWindowPointers
	pcKernelPointers
	pcImageDirectory
	pcWindowDirectories // one for each of the first 4 GiB

	pcEnd = pcWindowDirectories + 4*abi.PageSize
)

func pcBootPages(m Manifest) chunk {
	pages := chunk{address: PCMultiboot, data: make([]byte, pcEnd-PCMultiboot)}

	// Multiboot specification 0.6.96, "OS image format".
	const magic, wantMemoryMap = 0x1bad_b002, 1 << 1
	pages.put(PCMultiboot, []uint32{magic, wantMemoryMap, 1<<32 - magic - wantMemoryMap})
	pages.put(PCManifest, m)
	pages.put(PCRefusal, []byte(refusal))

	// Flat segments (Intel SDM volume 3, "Segment Descriptors").
	pages.put(PCGDT+PCCode32, uint64(0x00cf_9b00_0000_ffff))
	pages.put(PCGDT+PCData, uint64(0x00cf_9300_0000_ffff))
	pages.put(PCGDT+PCCode64, uint64(0x00af_9b00_0000_ffff))
	pages.put(PCGDTPointer, uint16(PCCode64+7))
	pages.put(PCGDTPointer+2, uint64(PCGDT))

	pcPageTables(pages, m)
	return pages
}

// pcPageTables follows Intel SDM volume 3, "4-Level Paging and 5-Level Paging".
func pcPageTables(pages chunk, m Manifest) {
	const present, writable, uncached, large, global, noExecute = 1, 1 << 1, 3 << 3, 1 << 7, 1 << 8, 1 << 63
	link := func(table, address uint64, level int, to uint64) {
		pages.put(table+address>>(12+9*level)%512*8, to|present|writable)
	}
	for _, top := range []uint64{PCEmptySpace, PCBootSpace} {
		link(top, PCWindow, 3, pcWindowPointers)
		link(top, PCOffset, 3, pcKernelPointers)
	}
	link(PCBootSpace, 0, 3, pcLowPointers)
	link(pcLowPointers, 0, 2, pcImageDirectory)
	link(pcKernelPointers, PCOffset, 2, pcImageDirectory)

	const apics, apicsEnd = 0xfec0_0000, 0xff00_0000
	for address := uint64(0); address < 4<<30; address += 2 << 20 {
		entry := address | present | large | global | noExecute
		if m.access(address) == abi.Writable {
			entry |= writable
		}
		if address >= apics && address < apicsEnd {
			entry |= uncached
		}
		link(pcWindowPointers, address, 2, pcWindowDirectories+address>>30*abi.PageSize)
		pages.put(pcWindowDirectories+address>>21*8, entry)

		if m.access(address) == abi.Executable {
			entry &^= noExecute
		}
		if address < uint64(m.Archive) {
			pages.put(pcImageDirectory+address>>21*8, entry)
		}
	}
}
