//go:build amd64 || arm

// Package sys is the system-call library: a type for each kind of capability,
// with a method for each thing that the kernel does to it. docs/abi.md has the
// errors and the limits.
//
// Nothing here allocates or needs the Go runtime. Every error is an abi.Error,
// and can be compared with ==.
package sys

import (
	"unsafe"

	"biglock/kernel/abi"
)

// A Message is what a thread sends, and is overwritten by what it receives.
//
// One of up to abi.RegisterWords words and no capability travels in registers,
// and may be anywhere in memory. Any other must be the thread's IPC buffer, as
// must the Message given to a method that needs one for its own use.
type Message abi.Buffer

// Set fills in the label and the words.
func (m *Message) Set(label uintptr, words ...uintptr) *Message {
	m.Info = abi.MakeInfo(label, uintptr(len(words)))
	for i, word := range words {
		m.Words[i] = word
	}
	return m
}

// Attach sends a copy of a capability with the message. It comes after Set.
func (m *Message) Attach(c Cap) *Message {
	m.Info |= abi.WithCap
	m.SendCap = abi.Cap(c)
	return m
}

// Label returns the message's label.
func (m *Message) Label() uintptr { return m.Info.Label() }

// Body returns the message's words.
func (m *Message) Body() []uintptr { return m.Words[:m.Info.Length()] }

// Has says whether the message has that flag.
func (m *Message) Has(flag abi.Info) bool { return m.Info&flag != 0 }

func (m *Message) bytes() []byte {
	return (*[unsafe.Sizeof(m.Words)]byte)(unsafe.Pointer(&m.Words))[:]
}

// registers is the start of a Message: what a system call loads and stores.
type registers struct {
	badge uintptr
	info  abi.Info
	words [abi.RegisterWords]uintptr
}

// Syscall makes any system call. The methods are easier.
func Syscall(call abi.Syscall, c Cap, m *Message) error {
	return trap(call, c, uintptr(unsafe.Pointer(m)))
}

func (r *registers) call(call abi.Syscall, c Cap) error {
	return trap(call, c, uintptr(unsafe.Pointer(r)))
}

// mustCall is call, for the system calls that cannot fail.
func (r *registers) mustCall(call abi.Syscall) { _ = r.call(call, 0) }

// Yield lets the other threads of this priority on this core run.
func Yield() { new(registers).mustCall(abi.SysYield) }

// Now returns the time since boot, in nanoseconds.
func Now() uint64 {
	now, _ := NowAndCycles()
	return now
}

// NowAndCycles is Now, with this core's cycle counter, which wraps.
func NowAndCycles() (nanoseconds uint64, cycles uintptr) {
	var r registers
	r.mustCall(abi.SysNow)
	return abi.TimeFromWords(r.words[0], r.words[1]), r.words[2]
}

// SleepUntil blocks until Now reaches the deadline. A signal to the thread's
// bound notification ends it sooner, and its bits are returned.
func SleepUntil(deadline uint64) (bits uintptr, notified bool) {
	var r registers
	r.words[0], r.words[1] = abi.TimeToWords(deadline)
	r.mustCall(abi.SysSleep)
	return r.badge, r.info&abi.Notified != 0
}

// Sleep is SleepUntil, so many nanoseconds from now.
func Sleep(nanoseconds uint64) (bits uintptr, notified bool) { return SleepUntil(Now() + nanoseconds) }

// SetThreadPointer sets the calling thread's FS base, or its TPIDRURO.
func SetThreadPointer(p uintptr) error {
	r := registers{words: [4]uintptr{p}}
	return r.call(abi.SysSetThreadPointer, 0)
}

// Pause belongs in every spin loop. It does not enter the kernel: it lets a
// hyperthread, or another core of an emulator, have the processor.
func Pause()
