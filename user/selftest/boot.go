//go:build metal

package main

import (
	"biglock/kernel/abi"
	"biglock/user/root"
	"biglock/user/rt"
	"biglock/user/sys"
)

var bootTests = []test{
	{"RootTaskStartsWithItsCapabilities", func() {
		expectKind(root.Thread.Cap, abi.KindThread)
		expectKind(root.Space.Cap, abi.KindSpace)
		expectKind(rt.System.Cap, abi.KindSystem)
		expectKind(root.ASIDs.Cap, abi.KindASIDs)
		expectKind(root.Interrupts.Cap, abi.KindInterrupts)
		equal(must(root.CNode.Identify()).Size, 1<<abi.RootCNodeBits, "the root CNode's size")
	}},
	{"BootInfoDescribesEachUntypedCapability", func() {
		info := root.Info()
		check(info.UntypedCount > 0, "there is memory")
		for i, u := range info.Untyped[:info.UntypedCount] {
			got := must((sys.Cap(info.FirstUntyped) + sys.Cap(i)).Identify())
			equal(got.Kind, abi.KindUntyped, "the kind")
			equal(got.First, u.Address, "the address")
			equal(got.Size, 1<<u.Bits, "the size")
		}
	}},
	{"BootMemoryIsAlignedAndDisjoint", func() {
		all := root.Info().Untyped[:root.Info().UntypedCount]
		for i, u := range all {
			equal(u.Address%(1<<u.Bits), 0, "the misalignment")
			for _, v := range all[:i] {
				check((u.Address^v.Address)>>max(u.Bits, v.Bits) != 0, "two blocks are disjoint")
			}
		}
	}},
	{"BootInfoAndArchiveAreReadOnly", func() {
		expectPageFault(faultOf(storeCode, abi.RootBootInfo), abi.RootBootInfo, abi.Writable)
		expectPageFault(faultOf(storeCode, abi.RootArchive), abi.RootArchive, abi.Writable)
	}},
}
