package sys

import (
	"unsafe"

	"biglock/kernel/abi"
)

// syscall is assembly, called as a func value. An ordinary call would write X15
// when it returns, and a thread that uses a vector register has them all saved
// and loaded at each switch.
var syscall func(call abi.Syscall, c Cap, r unsafe.Pointer) abi.Error

func trap(call abi.Syscall, c Cap, r *registers) abi.Error {
	// The compiler cannot see that syscall does not keep r, and would move it to the heap.
	hidden := uintptr(unsafe.Pointer(r))
	return syscall(call, c, *(*unsafe.Pointer)(unsafe.Pointer(&hidden)))
}
