//go:build metal && amd64

// The kernel for an x86-64 PC, from a Multiboot loader's hand-over.
package main

import (
	"encoding/binary"
	"unsafe"

	"biglock/arch"
	"biglock/boot/image"
	"biglock/boot/internal/system"
)

// These are for entry_amd64.s.
const (
	bootSpace  = image.PCBootSpace
	gdtPointer = image.PCGDTPointer
	refusal    = image.PCRefusal
	stackTop   = image.PCStackTop
	offset     = image.PCOffset - 1<<64
	code32     = image.PCCode32
	data       = image.PCData
	code64     = image.PCCode64

	stackSize      = arch.StackSize
	multibootMagic = 0x2bad_b002

	// Another core starts in real mode at the trampoline's page, and finds there the
	// GDT's pointer and where to jump.
	trampolineGDT  = 0x40
	trampolineJump = 0x50
)

var (
	// Until a core enters the kernel it uses one of these: the first core one,
	// and the others, which boot one at a time, the other. The start of each is
	// also a g, whose zero guard lets every prologue pass.
	firstStack, otherStack [stackSize]byte

	// The entry code calls these as func values, to keep FS out of it.
	startFirst = start
	startOther = startCore

	// Addresses of code in entry_amd64.s.
	entryAddress, trampolineAddress uintptr
)

// The image and arch agree on the window.
var _ = [1]struct{}{}[image.PCWindow-arch.Window]

// main is never called: the image starts at entry.
func main() {}

func start(multiboot arch.Phys) {
	s := system.Get()
	m := &s.Machine
	cpu := s.AddCPU()
	if arch.InitConsole(); !arch.HasAPIC() {
		s.Refuse("the processor lacks a local APIC or a time-stamp counter")
	}
	manifest := (*image.Manifest)(m.Pointer(image.PCManifest))
	m.Init(image.PCEmptySpace, uintptr(manifest.Text)+image.PCOffset, uintptr(manifest.ReadOnly)+image.PCOffset)
	arch.SilencePIC()
	s.Setup(cpu)

	trampolinePage := readMultiboot(s, multiboot)
	s.ReserveImage(image.PCMultiboot, manifest)
	extendWindow(s)
	readACPI(s)
	s.InitKernel("pc")

	placeTrampoline(m, trampolinePage)
	for id := 1; id < m.Cores; id++ {
		cpu.PowerOn(s.Expect(id), trampolinePage)
		s.AwaitCore(id)
	}
	cpu.Start()
}

func startCore() { system.Get().Join() }

func placeTrampoline(m *arch.Machine, address arch.Phys) {
	page := (*[0x60]byte)(m.Pointer(address))
	copy(page[:], unsafe.Slice((*byte)(m.Pointer(arch.Phys(trampolineAddress-image.PCOffset))), trampolineGDT))
	copy(page[trampolineGDT:], (*[6]byte)(m.Pointer(gdtPointer))[:])
	binary.LittleEndian.PutUint32(page[trampolineJump:], uint32(entryAddress-image.PCOffset))
	binary.LittleEndian.PutUint16(page[trampolineJump+4:], code32)
}
