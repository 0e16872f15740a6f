package sys

import "biglock/kernel/abi"

// trap is assembly, called as a func value. An ordinary call would write X15
// when it returns, and a thread that uses a vector register has them all saved
// and loaded at each switch.
//
// It takes the address of the registers as a number. The compiler cannot see
// that it does not keep a pointer, and would move them to the heap. A stack
// does not move between the conversion and the return, as the stub has no
// preemption point.
var trap func(call abi.Syscall, c Cap, registers uintptr) error

// failed is where trap goes on to, with a status other than OK.
var failed = func(status abi.Error) error { return status } //nolint:unused // the assembly does
