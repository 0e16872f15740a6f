//go:build metal

// Package mem owns the machine's memory, and charges all of it to accounts.
//
// Each page is untyped memory of its own, so it can be a frame today and a page
// table or a thread tomorrow. While it is a frame, it is mapped in the server's
// window. That lets the server reach a program's memory with no kernel call.
//
// The limits of all accounts add up to no more than there is. So only a charge
// can fail, and one account cannot make another's fail.
package mem

import (
	"sync/atomic"
	"unsafe"

	"biglock/kernel/abi"
	"biglock/user/linux/internal/cpu"
	"biglock/user/root"
	"biglock/user/rt"
	"biglock/user/sys"
)

// Memory is taken from the kernel in chunks. Each becomes pages, or a CNode.
const (
	chunkBits     = 20
	pagesPerChunk = 1 << (chunkBits - abi.PageBits)
	maxChunks     = windowBytes >> chunkBits

	// A page takes two slots itself, and pays for two mappings of some page.
	mappingsPerPage = 2
	slotsPerPage    = 2 + mappingsPerPage

	// books is where the descriptors and the stack of free slots are mapped.
	books = 0x7100_0000
)

var chunks struct {
	left int
	list [maxChunks]sys.Untyped
}

// takeChunk runs under the pool's lock.
func takeChunk() sys.Untyped {
	chunks.left--
	return chunks.list[chunks.left]
}

// Init takes all the RAM that root.All has left, and returns how many pages the
// accounts may have between them.
func Init() int {
	all, info := root.All(), root.Info()
	var ram uint64
	for _, u := range info.Untyped[:info.UntypedCount] {
		if !u.Device {
			ram += 1 << u.Bits
		}
	}
	most := uintptr(min(ram, windowBytes) >> abi.PageBits)

	descriptorBytes := most * unsafe.Sizeof(descriptor{})
	for at := uintptr(0); at < descriptorBytes+most*mappingsPerPage*4; at += abi.LargePageSize {
		frame := sys.Frame{Cap: rt.Must(all.Object(abi.KindFrame, abi.LargePageBits))}
		rt.Check(all.Map(frame, root.Space, books+at, abi.Writable))
	}
	descriptors = unsafe.Slice(rt.At[descriptor](books), most)
	slots.free = unsafe.Slice(rt.At[uint32](books+descriptorBytes), most*mappingsPerPage)

	// Mapping a frame makes the tables above it, and they stay.
	probe := rt.Must(all.Frame())
	for at := uintptr(0); at < most<<abi.PageBits; at += abi.LargePageSize {
		rt.Check(all.Map(probe, root.Space, window+at, abi.ReadOnly))
		rt.Check(probe.Unmap())
	}
	initSpaces()

	for chunks.left < maxChunks {
		chunk, err := all.Untyped(chunkBits)
		if err != nil {
			break
		}
		chunks.list[chunks.left] = chunk
		chunks.left++
	}
	const chunksPerNode = slotsPerNode / (slotsPerPage * pagesPerChunk)
	nodes := chunks.left/(chunksPerNode+1) + 2
	pool.fresh = pagesPerChunk // there is no page 0
	return max((chunks.left-nodes-1)*pagesPerChunk-root.Cores()*cachedPages, 0)
}

// An Account is the memory of one program.
type Account struct {
	Limit int // in pages

	pages, slots, heapBytes atomic.Int32
	heaps                   [cpu.Max]heap
}

// Pages returns how many pages are charged to it.
func (a *Account) Pages() int { return int(a.pages.Load()) }

// Slots returns how many capability slots are.
func (a *Account) Slots() int { return int(a.slots.Load()) }

// HeapBytes returns how much of its pages the server's records take.
func (a *Account) HeapBytes() int { return int(a.heapBytes.Load()) }

// Charge adds one to a count, unless that passes the limit. The count never
// passes it even for a moment, since others read it and charge it meanwhile.
func Charge(count *atomic.Int32, limit int) bool {
	for old := count.Load(); int(old) < limit; old = count.Load() {
		if count.CompareAndSwap(old, old+1) {
			return true
		}
	}
	return false
}
