package trace

import (
	"encoding/binary"
	"strings"
	"testing"

	"biglock/tools/internal/symbol"
)

func TestAtomicsAndBarriersAreRecognised(t *testing.T) {
	for code, want := range map[string]Class{
		"\x48\x87\x0a":         Atomic,   // XCHG [RDX], RCX
		"\x48\x87\xca":         Ordinary, // XCHG RDX, RCX
		"\xf0\x49\x0f\xc1\x19": Atomic,   // LOCK XADD [R9], RBX
		"\x0f\xae\xf0":         Barrier,  // MFENCE
		"\x0f\x05":             Syscall,
	} {
		if text, class := decodeX86(append([]byte(code), make([]byte, 15)...), 0); class != want {
			t.Errorf("%s has class %d; want %d", text, class, want)
		}
	}
	for word, want := range map[uint32]Class{
		0xe1813f92: Atomic,   // STREX R3, R2, [R1]
		0xe1910f9f: Ordinary, // LDREX R0, [R1]
		0xf57ff05b: Barrier,  // DMB ISH
		0xf57ff04f: Barrier,  // DSB
		0xf57ff06f: Ordinary, // ISB
		0xef000000: Syscall,
	} {
		if text, class := decodeARM(binary.LittleEndian.AppendUint32(nil, word), 0); class != want || strings.HasPrefix(text, "?") {
			t.Errorf("%s has class %d; want %d", text, class, want)
		}
	}
}

func TestLockIsHeldFromItsAtomicToTheEndOfLeave(t *testing.T) {
	const entry, enter, leave = "biglock/kernel.fastEntry", "biglock/lock.(*Tx).Enter", "biglock/lock.(*Tx).Leave"
	in := func(class Class, functions ...string) Instruction {
		i := Instruction{Program: "kernel", Class: class}
		for _, f := range functions {
			i.Frames = append(i.Frames, symbol.Frame{Function: f})
		}
		return i
	}
	trace := Trace{
		in(Ordinary, enter, entry),
		in(Atomic, "biglock/arch.swap"), // called from Enter
		in(Ordinary, entry),
		in(Ordinary, leave, entry),
		in(Barrier, "biglock/arch.Fence"), // called from Leave
		in(Ordinary, entry),
		in(Barrier, "resume"),
		{Program: "server"},
	}
	trace.markLocking()
	want := Totals{Instructions: 8, User: 1, Locked: 3, Atomics: 1, Barriers: 2, LockBarriers: 1}
	if got := trace.Totals(); got != want {
		t.Errorf("got %+v; want %+v", got, want)
	}
}
