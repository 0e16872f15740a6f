//go:build metal

package main

import (
	"debug/elf"
	"sync/atomic"
	"unsafe"

	"biglock/kernel/abi"
	"biglock/user/linux/internal/cpu"
	"biglock/user/linux/internal/vm"
	"biglock/user/root"
	"biglock/user/rt"
)

// The helper page is a vDSO: a tiny shared library, in every process, that reads
// the clock with no call.
var (
	helperPage *vm.Object
	helper     *library
)

const (
	helperAddress = 0x7fff_f000_0000
	helperKey     = 33 // AT_SYSINFO_EHDR
)

// exports are its names, each ended by a NUL, in the order of helperCode.
// Its own name and that of their version follow.
const (
	exports     = "\x00__vdso_clock_gettime\x00__vdso_gettimeofday\x00__vdso_time\x00" + libraryName + "LINUX_2.6\x00"
	exportCount = 3
	libraryName = "linux-vdso.so.1\x00"
	versionHash = 0x3ae_75f6 // the ELF hash of LINUX_2.6
)

// A version is an Elf64_Verdef, and its one Elf64_Verdaux.
type version struct {
	revision, flags, index, names uint16
	hash, toName, toNext          uint32
	name, _                       uint32
}

// helperCode has the addresses of the routines in the server, from which they are copied.
var helperCode [exportCount]uintptr

type library struct {
	header    elf.Header64
	segments  [2]elf.Prog64
	dynamic   [10]elf.Dyn64
	symbols   [1 + exportCount]elf.Sym64
	hash      [3 + 1 + exportCount]uint32 // one bucket, and a chain through every symbol
	versions  [2]version
	versionOf [1 + exportCount]uint16
	names     [len(exports)]byte

	start, nanosPerTick uint64
	epoch               atomic.Int64
	code                [exportCount][256]byte
}

func makeHelperPage() {
	helperPage = filledObject(abi.PageSize)
	page, _ := helperPage.Page(0)
	l := (*library)(page.Pointer())
	l.header = elf.Header64{
		Ident: [elf.EI_NIDENT]byte{0x7f, 'E', 'L', 'F', byte(elf.ELFCLASS64), byte(elf.ELFDATA2LSB), 1},
		Type:  uint16(elf.ET_DYN), Machine: uint16(elf.EM_X86_64), Version: 1, Ehsize: uint16(unsafe.Sizeof(l.header)),
		Phoff: uint64(unsafe.Offsetof(l.segments)), Phentsize: uint16(unsafe.Sizeof(l.segments[0])), Phnum: 2,
	}
	at, size := uint64(unsafe.Offsetof(l.dynamic)), uint64(unsafe.Sizeof(l.dynamic))
	l.segments = [...]elf.Prog64{
		{Type: uint32(elf.PT_LOAD), Flags: uint32(elf.PF_R | elf.PF_X), Filesz: abi.PageSize, Memsz: abi.PageSize, Align: abi.PageSize},
		{Type: uint32(elf.PT_DYNAMIC), Flags: uint32(elf.PF_R), Off: at, Vaddr: at, Filesz: size, Memsz: size, Align: 8},
	}
	name := 1
	l.hash = [len(l.hash)]uint32{1, uint32(len(l.symbols)), exportCount}
	for i, routine := range helperCode {
		l.code[i] = *rt.At[[len(l.code[0])]byte](routine)
		l.symbols[1+i] = elf.Sym64{
			Name: uint32(name), Info: elf.ST_INFO(elf.STB_GLOBAL, elf.STT_FUNC), Shndx: 1,
			Value: uint64(unsafe.Offsetof(l.code)) + uint64(i*len(l.code[0])), Size: uint64(len(l.code[0])),
		}
		l.hash[3+1+i], l.versionOf[1+i] = uint32(i), 2
		for exports[name] != 0 {
			name++
		}
		name++
	}
	copy(l.names[:], exports)
	const toName, toNext, isBase = 20, uint32(unsafe.Sizeof(version{})), 1
	l.versions = [...]version{
		{revision: 1, flags: isBase, index: 1, names: 1, toName: toName, toNext: toNext, name: uint32(name)},
		{revision: 1, index: 2, names: 1, hash: versionHash, toName: toName, name: uint32(name + len(libraryName))},
	}
	l.dynamic = [...]elf.Dyn64{
		{Tag: int64(elf.DT_HASH), Val: uint64(unsafe.Offsetof(l.hash))},
		{Tag: int64(elf.DT_SYMTAB), Val: uint64(unsafe.Offsetof(l.symbols))},
		{Tag: int64(elf.DT_SYMENT), Val: elf.Sym64Size},
		{Tag: int64(elf.DT_STRTAB), Val: uint64(unsafe.Offsetof(l.names))},
		{Tag: int64(elf.DT_STRSZ), Val: uint64(len(exports))},
		{Tag: int64(elf.DT_SONAME), Val: uint64(name)},
		{Tag: int64(elf.DT_VERSYM), Val: uint64(unsafe.Offsetof(l.versionOf))},
		{Tag: int64(elf.DT_VERDEF), Val: uint64(unsafe.Offsetof(l.versions))},
		{Tag: int64(elf.DT_VERDEFNUM), Val: uint64(len(l.versions))},
		{},
	}
	l.start, l.nanosPerTick, helper = root.Info().Clock.Start, root.Info().Clock.NanosPerTick, l
	publishEpoch()
}

func publishEpoch() { helper.epoch.Store(cpu.Epoch.Load()) }
