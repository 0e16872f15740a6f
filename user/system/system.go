//go:build linux && (amd64 || arm)

// Package system gives an ordinary Go program what its system file grants it:
// channels, shared memory, devices, and other programs' bells. Each is found by
// its name in that file. Using one is a call straight to the kernel.
//
// Package sys has the same calls in raw form. Those here tell the Go runtime
// that they may block, so other goroutines and the collector carry on.
package system

import (
	"errors"
	"fmt"
	"runtime"
	"syscall"
	"unsafe"

	"biglock/kernel/abi"
	"biglock/user/internal/gate"
	"biglock/user/sys"
)

// The reasons for which a name is not found.
var (
	ErrNotGranted = errors.New("the system file does not give it to this program")
	ErrAbsent     = errors.New("this machine has no such device")
	ErrNotBiglock = errors.New("this program is not running on biglock: start it with biglock run")
)

func lookUp(kind uintptr, what, name string) (g gate.Grant, err error) {
	_, _, errno := syscall.Syscall6(gate.Lookup, kind, uintptr(unsafe.Pointer(unsafe.StringData(name))),
		uintptr(len(name)), uintptr(unsafe.Pointer(&g)), 0, 0)
	if errno != 0 {
		return g, fmt.Errorf("%s %q: %w", what, name, explain(errno))
	}
	return g, nil
}

func explain(errno syscall.Errno) error {
	switch errno {
	case syscall.ENOENT:
		return ErrNotGranted
	case syscall.ENODEV:
		return ErrAbsent
	case syscall.ENOSYS:
		return ErrNotBiglock
	}
	return errno
}

// bytesAt returns memory that the Linux server has mapped.
func bytesAt(address, size uintptr) []byte {
	return unsafe.Slice(*(**byte)(unsafe.Pointer(&address)), size)
}

// Memory maps a region of shared memory. It starts as zeroes, and keeps its
// contents when a program restarts. Each call maps it anew.
func Memory(name string) ([]byte, error) {
	g, err := lookUp(gate.Memory, "memory", name)
	return bytesAt(g.Address, g.Bytes), err
}

// Buffer locks the goroutine to its thread for good, and returns a new IPC
// buffer for that thread. A message of more than four words must be in it.
func Buffer() (*sys.Message, error) {
	runtime.LockOSThread()
	page, err := syscall.Mmap(-1, 0, abi.PageSize, syscall.PROT_READ|syscall.PROT_WRITE, syscall.MAP_SHARED|syscall.MAP_ANON)
	if err != nil {
		return nil, fmt.Errorf("IPC buffer: %w", err)
	}
	if _, _, errno := syscall.Syscall(gate.SetBuffer, uintptr(unsafe.Pointer(&page[0])), 0, 0); errno != 0 {
		return nil, errors.Join(fmt.Errorf("IPC buffer: %w", explain(errno)), syscall.Munmap(page))
	}
	return (*sys.Message)(unsafe.Pointer(&page[0])), nil
}

// blocking makes a kernel call that may block. The stack must not grow between
// the runtime's two hooks.
//
//go:nosplit
func blocking(call abi.Syscall, c sys.Cap, m *sys.Message) error {
	entersyscall()
	err := sys.Syscall(call, c, m)
	exitsyscall()
	runtime.KeepAlive(m)
	return err
}

//go:linkname entersyscall runtime.entersyscall
func entersyscall()

//go:linkname exitsyscall runtime.exitsyscall
func exitsyscall()
