//go:build metal

package main

import (
	"biglock/kernel/abi"
	"biglock/user/root"
	"biglock/user/rt"
	"biglock/user/sys"
)

var untypedTests = []test{
	{"RetypeMakesEveryKindOfObject", func() {
		memory := must(arena.Untyped(16))
		bits := [abi.KindFrame + 1]int{abi.KindUntyped: 8, abi.KindCNode: 3, abi.KindFrame: abi.PageBits}
		for kind := abi.KindUntyped; kind <= abi.KindFrame; kind++ {
			expectKind(retype(memory, kind, bits[kind]), kind)
		}
	}},
	{"RetypeMakesObjectsSideBySide", func() {
		memory, first := must(arena.Untyped(16)), must(arena.Slots(abi.MaxRetype))
		ok(memory.Retype(abi.KindUntyped, 8, first, abi.MaxRetype))
		for i := range sys.Cap(abi.MaxRetype) {
			equal(must((first + i).Identify()).First, must(memory.Identify()).First+uintptr(i)<<8, "the address")
		}
	}},
	{"RetypeAlignsEachObjectToItsSize", func() {
		memory := must(arena.Untyped(14))
		retype(memory, abi.KindEndpoint, 0)
		frame := retype(memory, abi.KindFrame, abi.PageBits)
		equal(must(frame.Identify()).First, must(memory.Identify()).First+abi.PageSize, "the frame's address")
	}},
	{"RetypeRefusesBadKindsSizesAndCounts", func() {
		memory, to := must(arena.Untyped(16)), slot()
		expect(memory.Retype(abi.KindEmpty, 0, to, 1), abi.ErrArgument)
		expect(memory.Retype(abi.KindSystem, 0, to, 1), abi.ErrArgument)
		expect(memory.Retype(abi.KindFrame, abi.PageBits+1, to, 1), abi.ErrArgument)
		expect(memory.Retype(abi.KindCNode, 0, to, 1), abi.ErrArgument)
		expect(memory.Retype(abi.KindUntyped, abi.MinUntypedBits-1, to, 1), abi.ErrArgument)
		expect(memory.Retype(abi.KindEndpoint, 0, to, 0), abi.ErrArgument)
		expect(memory.Retype(abi.KindEndpoint, 0, to, abi.MaxRetype+1), abi.ErrArgument)
		expect(memory.Retype(abi.KindUntyped, -1, to, 1), abi.ErrNoMemory)
	}},
	{"RunningOutOfMemoryIsAnOrdinaryError", func() {
		memory, first := must(arena.Untyped(abi.EndpointBits+2)), must(arena.Slots(5))
		expect(memory.Retype(abi.KindEndpoint, 0, first, 5), abi.ErrNoMemory)
		ok(memory.Retype(abi.KindEndpoint, 0, first, 4))
		expect(memory.Retype(abi.KindEndpoint, 0, first+4, 1), abi.ErrNoMemory)
	}},
	{"RefusedRetypeUsesNoSlotAndNoMemory", func() {
		memory, node := must(arena.Untyped(abi.EndpointBits+1)), addressableNode(0, 2)
		ok(self.Copy(node.Slot(2), abi.AllRights))
		expect(memory.Retype(abi.KindEndpoint, 0, node.Slot(1), 2), abi.ErrOccupied)
		expect(memory.Retype(abi.KindEndpoint, 0, node.Slot(3), 2), abi.ErrNoSlot)
		expectKind(node.Slot(1), abi.KindEmpty)
		expectKind(node.Slot(3), abi.KindEmpty)
		ok(memory.Retype(abi.KindEndpoint, 0, must(arena.Slots(2)), 2))
	}},
	{"MemoryIsFreeOnlyWhenItsLastObjectIsGone", func() {
		memory := must(arena.Untyped(abi.PageBits))
		frame := sys.Frame{Cap: retype(memory, abi.KindFrame, abi.PageBits)}
		other := restrict(frame, abi.Read)
		ok(frame.Delete())
		expect(memory.Retype(abi.KindEndpoint, 0, slot(), 1), abi.ErrNoMemory)
		ok(other.Delete())
		retype(memory, abi.KindEndpoint, 0)
	}},
	{"RevokeReachesThroughNestedUntypedMemory", func() {
		outer := must(arena.Untyped(14))
		inner := sys.Untyped{Cap: retype(outer, abi.KindUntyped, 12)}
		object := retype(inner, abi.KindThread, 0)
		ok(outer.Revoke())
		expectKind(inner.Cap, abi.KindEmpty)
		expectKind(object, abi.KindEmpty)
	}},
	{"ReusedFrameIsCleared", func() {
		memory := must(arena.Untyped(abi.PageBits))
		for range 2 {
			words := view(sys.Frame{Cap: retype(memory, abi.KindFrame, abi.PageBits)})
			expectZeroes(words[:])
			for i := range words {
				words[i] = ^uintptr(0)
			}
			ok(memory.Revoke())
		}
	}},
	{"DirtyMemoryMakesAnEmptyCNode", func() {
		memory := must(arena.Untyped(abi.PageBits))
		words := view(sys.Frame{Cap: retype(memory, abi.KindFrame, abi.PageBits)})
		for i := range words {
			words[i] = 0x0404_0404
		}
		ok(memory.Revoke())
		node := sys.CNode{Cap: root.FirstLowSlot}
		ok(memory.Retype(abi.KindCNode, 6, node.Cap, 1))
		for i := range abi.Cap(63) {
			expectKind(node.Slot(i+1), abi.KindEmpty)
		}
	}},
	{"ClearingALargePageIsPreemptibleAndComplete", func() {
		memory := must(arena.Untyped(abi.LargePageBits))
		words := rt.At[[abi.LargePageSize / abi.WordBytes]uintptr](vacant)
		for range 2 {
			before := counters(0).Entries
			frame := sys.Frame{Cap: retype(memory, abi.KindFrame, abi.LargePageBits)}
			check(counters(0).Entries-before >= abi.LargePageSize>>15, "no kernel entry clears more than 32 KiB")
			ok(frame.Map(root.Space, vacant, abi.Writable))
			expectZeroes(words[:])
			for i := range words {
				words[i] = 1
			}
			ok(memory.Revoke())
		}
	}},
}
