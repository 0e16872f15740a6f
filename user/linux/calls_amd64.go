//go:build metal

package main

import (
	"golang.org/x/sys/unix"

	"biglock/kernel/abi"
	"biglock/user/linux/internal/cpu"
	"biglock/user/linux/internal/errno"
)

// The calls whose names differ between the processors.
const (
	sysChown     = unix.SYS_CHOWN
	sysLchown    = unix.SYS_LCHOWN
	sysFchown    = unix.SYS_FCHOWN
	sysGetuid    = unix.SYS_GETUID
	sysGeteuid   = unix.SYS_GETEUID
	sysGetgid    = unix.SYS_GETGID
	sysGetegid   = unix.SYS_GETEGID
	sysGetgroups = unix.SYS_GETGROUPS
	sysSetuid    = unix.SYS_SETUID
	sysSetgid    = unix.SYS_SETGID
	sysSetgroups = unix.SYS_SETGROUPS
	sysSetresuid = unix.SYS_SETRESUID
	sysSetresgid = unix.SYS_SETRESGID
	sysGetresuid = unix.SYS_GETRESUID
	sysGetresgid = unix.SYS_GETRESGID
	sysStat      = unix.SYS_STAT
	sysLstat     = unix.SYS_LSTAT
	sysFstat     = unix.SYS_FSTAT
	sysFstatat   = unix.SYS_NEWFSTATAT
	sysSelect    = unix.SYS_SELECT
	sysGetrlimit = unix.SYS_GETRLIMIT
)

func (t *Thread) dispatchOwn() int {
	a := &t.arguments
	i := func(n int) int { return int(int32(a[n])) }
	switch t.number {
	case unix.SYS_PREAD64:
		return t.readOrWriteAt(reading, i(0), a[1], a[2], false, int64(a[3]))
	case unix.SYS_PWRITE64:
		return t.readOrWriteAt(writing, i(0), a[1], a[2], false, int64(a[3]))
	case unix.SYS_SENDFILE:
		return sendfile[int64](t, i(0), i(1), a[2], a[3])
	case unix.SYS_MMAP:
		return t.mmapBytes(a[0], a[1], a[2], a[3], i(4), a[5])
	case unix.SYS_CLONE:
		return t.clone(a[0], a[1], a[2], a[3], a[4])
	case unix.SYS_ARCH_PRCTL:
		return t.archPrctl(a[0], a[1])
	case unix.SYS_ALARM:
		return int((t.process.setAlarm(int64(uint32(a[0]))*second, 0) + second - 1) / second)
	case unix.SYS_TIME:
		return t.time(a[0])
	}
	return errno.ENOSYS
}

// join returns an offset that is given as two words, of which the first is enough here.
func join(low, _ uintptr) int64 { return int64(low) }

func (t *Thread) mmapBytes(start, size, protection, flags uintptr, fd int, offset uintptr) int {
	if offset%abi.PageSize != 0 {
		return errno.EINVAL
	}
	return t.mmap(start, size, protection, flags, fd, offset/abi.PageSize)
}

func (t *Thread) archPrctl(operation, argument uintptr) int {
	const setFS, getFS = 0x1002, 0x1003
	switch operation {
	case setFS:
		return t.setThreadPointer(argument)
	case getFS:
		return put(t, argument, t.registers().ThreadPointer)
	}
	return errno.EINVAL
}

func (t *Thread) time(address uintptr) int {
	seconds := cpu.TimeOfDay() / second
	return orElse(putAny(t, address, seconds), int(seconds))
}

var ownSignatures = [...]signature{
	{unix.SYS_PREAD64, "pread64 dxuu"},
	{unix.SYS_PWRITE64, "pwrite64 dxuu"},
	{unix.SYS_SENDFILE, "sendfile ddxu"},
	{unix.SYS_MMAP, "mmap xxxxdx"},
	{unix.SYS_CLONE, "clone xxxxx"},
	{unix.SYS_ARCH_PRCTL, "arch_prctl xx"},
	{unix.SYS_ALARM, "alarm u"},
	{unix.SYS_TIME, "time x"},
}
