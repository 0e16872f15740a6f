package sys

import "biglock/kernel/abi"

// trap takes the address of the registers as a number, as on x86-64.
func trap(call abi.Syscall, c Cap, registers uintptr) error

// failed is where trap goes on to, in the same frame, with a status other than OK.
//
//nolint:unused // the assembly does
func failed(status uintptr, _ Cap, _ uintptr) error { return abi.Error(status) }
