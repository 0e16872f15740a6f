//go:build linux

package conformance

import (
	"debug/elf"

	"golang.org/x/sys/unix"
)

const (
	sysMmap, mmapUnit = unix.SYS_MMAP, 1
	sysStat           = unix.SYS_STAT
	sysLstat          = unix.SYS_LSTAT
	sysFstat          = unix.SYS_FSTAT
	sysFstatat        = unix.SYS_NEWFSTATAT
	sysFcntl          = unix.SYS_FCNTL
	sysSelect         = unix.SYS_SELECT
	sysGetrlimit      = unix.SYS_GETRLIMIT

	kernelAddress uintptr = 0xffff_ffff_8010_0000
	otherMachine          = elf.EM_AARCH64
)

// returning is machine code that returns a value: MOVL $value, AX; RET.
func returning(value byte) []byte { return []byte{0xb8, value, 0, 0, 0, 0xc3} }

// publishCode has nothing to do: the instruction cache is coherent.
func (c *checker) publishCode(_, _ uintptr) {}
