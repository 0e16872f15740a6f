//go:build metal

package main

import (
	"biglock/kernel/abi"
	"biglock/user/root"
	"biglock/user/rt"
	"biglock/user/sys"
)

// mapped maps a new frame at the vacant address.
func mapped(access abi.Access) sys.Frame {
	frame := newFrame()
	ok(arena.Map(frame, root.Space, vacant, access))
	return frame
}

func newTable() sys.Table { return sys.Table{Cap: must(arena.Object(abi.KindTable, 0))} }

func newLargeFrame() sys.Frame {
	return sys.Frame{Cap: must(arena.Object(abi.KindFrame, abi.LargePageBits))}
}

// writeCode puts the start of a scrap of assembly in a frame, ready to run.
func writeCode(frame sys.Frame, code uintptr) {
	*rt.At[[16]byte](addressOf(view(frame))) = *rt.At[[16]byte](code)
	ok(frame.MaintainCache(abi.SyncCode, 0, abi.PageSize))
}

var memoryTests = []test{
	{"TwoMappingsShowOneFrame", func() {
		alias := view(mapped(abi.Writable))
		*rt.At[uintptr](vacant + abi.WordBytes) = 99
		equal(alias[1], 99, "the word through the alias")
	}},
	{"MapNeedsItsPageTable", func() {
		frame, table := newFrame(), newTable()
		expect(frame.Map(root.Space, vacant, abi.Writable), abi.ErrNoTable)
		ok(table.Map(root.Space, vacant))
		ok(frame.Map(root.Space, vacant, abi.Writable))
		expect(newTable().Map(root.Space, vacant), abi.ErrMapped)
		expect(table.Map(root.Space, vacant+abi.LargePageSize), abi.ErrMapped)
	}},
	{"MapRefusesBadAddresses", func() {
		frame := newFrame()
		for _, address := range [...]uintptr{0, abi.UserTop, kernelText &^ (abi.PageSize - 1)} {
			expect(frame.Map(root.Space, address, abi.ReadOnly), abi.ErrArgument)
		}
		expect(newTable().Map(root.Space, abi.UserTop), abi.ErrArgument)
		expect(frame.Map(root.Space, vacant+1, abi.ReadOnly), abi.ErrAlignment)
		expect(frame.Map(root.Space, vacant, abi.AllAccess+1), abi.ErrArgument)
	}},
	{"HighestUserPageCanBeUsed", func() {
		frame := newFrame()
		ok(arena.Map(frame, root.Space, abi.UserTop-abi.PageSize, abi.Writable))
		*rt.At[uintptr](abi.UserTop - abi.PageSize) = 3
		equal(view(frame)[0], 3, "the word")
	}},
	{"AnAddressAndACapabilityEachHoldOneMapping", func() {
		frame := mapped(abi.Writable)
		expect(newFrame().Map(root.Space, vacant, abi.Writable), abi.ErrMapped)
		expect(frame.Map(root.Space, vacant+abi.PageSize, abi.Writable), abi.ErrMapped)
		ok(frame.Unmap())
		ok(frame.Map(root.Space, vacant+abi.PageSize, abi.Writable))
	}},
	{"MappingIsLimitedByTheFramesRights", func() {
		frame := newFrame()
		expect(arena.Map(restrict(frame, abi.Read), root.Space, vacant, abi.Writable), abi.ErrRights)
		expect(arena.Map(restrict(frame, abi.Write), root.Space, vacant, abi.ReadOnly), abi.ErrRights)
		ok(arena.Map(restrict(frame, abi.Read), root.Space, vacant, abi.ReadOnly))
	}},
	{"WritableCodeNeedsConsent", func() {
		frame := mapped(abi.ReadOnly)
		expect(frame.Map(root.Space, vacant, abi.Writable|abi.Executable), abi.ErrRights)
		ok(frame.Map(root.Space, vacant, abi.Writable|abi.Executable|abi.WritableAndExecutable))
		writeCode(frame, storeCode)
		newBare(0).start(at(vacant, vacant+1024, 5)).finish()
		equal(*rt.At[uintptr](vacant + 1024), 5, "what the code stored in its own page")
	}},
	{"ReadOnlyPageCannotBeWritten", func() {
		view(mapped(abi.ReadOnly))[0] = 8
		equal(*rt.At[uintptr](vacant), 8, "the word")
		expectPageFault(faultOf(storeCode, vacant), vacant, abi.Writable)
	}},
	{"CodeIsNotWritable", func() {
		expectPageFault(faultOf(storeCode, loadCode), loadCode, abi.Writable)
	}},
	{"DataAndStackAreNotExecutable", func() {
		var local uintptr
		for _, address := range [...]uintptr{addressOf(&checks), addressOf(&local), addressOf(view(newFrame()))} {
			expectPageFault(faultOf(address), address, abi.Executable)
		}
	}},
	{"FreshCodeRunsAfterSyncCode", func() {
		frame := mapped(abi.Executable)
		writeCode(frame, undefinedCode)
		expectFault(faultOf(vacant), abi.FaultInstruction)
		writeCode(frame, breakpointCode)
		expectFault(faultOf(vacant), abi.FaultDebug)
	}},
	{"UnmapRemovesAccessAndKeepsContents", func() {
		frame := mapped(abi.Writable)
		*rt.At[uintptr](vacant) = 4
		ok(frame.Unmap())
		ok(frame.Unmap())
		expectUnmapped(vacant)
		equal(view(frame)[0], 4, "the word")
	}},
	{"DeletingAFrameCapabilityUnmapsOnlyItsMapping", func() {
		frame := mapped(abi.Writable)
		alias := view(frame)
		*rt.At[uintptr](vacant) = 4
		ok(frame.Delete())
		expectUnmapped(vacant)
		equal(alias[0], 4, "the word")
	}},
	{"DeletingATableUnmapsWhatItHeld", func() {
		table := newTable()
		ok(table.Map(root.Space, vacant))
		mapped(abi.Writable)
		*rt.At[uintptr](vacant) = 1
		ok(table.Delete())
		expectUnmapped(vacant)
	}},
	{"RemappedTableStartsEmpty", func() {
		table := newTable()
		ok(table.Map(root.Space, vacant))
		old := mapped(abi.Writable)
		ok(table.Unmap())
		ok(table.Map(root.Space, vacant))
		expectUnmapped(vacant)
		view(mapped(abi.Writable))[0] = 2
		ok(old.Unmap()) // it must not take its successor's mapping
		equal(*rt.At[uintptr](vacant), 2, "the successor's word")
	}},
	{"LargePageIsMappedAndUnmappedWhole", func() {
		const last = vacant + abi.LargePageSize - abi.WordBytes
		frame := newLargeFrame()
		ok(frame.Map(root.Space, vacant, abi.Writable))
		ok(arena.MapCopy(frame, root.Space, vacant+2*abi.LargePageSize, abi.ReadOnly))
		*rt.At[uintptr](last) = 6
		equal(*rt.At[uintptr](last + 2*abi.LargePageSize), 6, "the last word")
		expectUnmapped(vacant + abi.LargePageSize)
		ok(frame.Unmap())
		expectUnmapped(last)
	}},
	{"LargePageKeepsItsRights", func() {
		ok(newLargeFrame().Map(root.Space, vacant, abi.ReadOnly))
		expectPageFault(faultOf(storeCode, vacant), vacant, abi.Writable)
		expectPageFault(faultOf(vacant), vacant, abi.Executable)
	}},
	{"LargePagesAndSmallOnesDoNotOverlap", func() {
		large := newLargeFrame()
		expect(large.Map(root.Space, vacant+abi.PageSize, abi.Writable), abi.ErrAlignment)
		ok(large.Map(root.Space, vacant, abi.Writable))
		expect(newFrame().Map(root.Space, vacant+abi.PageSize, abi.Writable), abi.ErrMapped)
		expect(newTable().Map(root.Space, vacant), abi.ErrMapped)
		ok(large.Unmap())
		mapped(abi.Writable)
		expect(large.Map(root.Space, vacant, abi.Writable), abi.ErrMapped)
	}},
	{"UncachedMappingSeesCleanedData", func() {
		frame := newFrame()
		cached := view(frame)
		cached[0] = 11
		ok(frame.MaintainCache(abi.CleanInvalidate, 0, abi.PageSize))
		ok(arena.Map(frame, root.Space, vacant, abi.Writable|abi.Uncached))
		equal(*rt.At[uintptr](vacant), 11, "the word in memory")
		*rt.At[uintptr](vacant) = 12
		ok(frame.MaintainCache(abi.Invalidate, 0, abi.PageSize))
		equal(cached[0], 12, "the word through the cache")
	}},
	{"CacheMaintenanceChecksItsRangeAndRights", func() {
		frame := newFrame()
		expect(frame.MaintainCache(abi.Clean, abi.PageSize-1, 2), abi.ErrArgument)
		expect(frame.MaintainCache(abi.Clean, ^uintptr(0), 2), abi.ErrArgument)
		expect(frame.MaintainCache(abi.SyncCode+1, 0, 1), abi.ErrArgument)
		expect(restrict(frame, abi.Read).MaintainCache(abi.Invalidate, 0, 1), abi.ErrRights)
		ok(restrict(frame, abi.Read).MaintainCache(abi.Clean, 0, 1))
	}},
}
