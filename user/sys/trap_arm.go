package sys

import "biglock/kernel/abi"

//go:noescape
func trap(call abi.Syscall, c Cap, r *registers) abi.Error
