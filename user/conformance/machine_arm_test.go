//go:build linux

package conformance

import (
	"debug/elf"
	"testing"

	"golang.org/x/sys/unix"
)

const (
	sysMmap, mmapUnit = unix.SYS_MMAP2, 4096
	sysStat           = unix.SYS_STAT64
	sysLstat          = unix.SYS_LSTAT64
	sysFstat          = unix.SYS_FSTAT64
	sysFstatat        = unix.SYS_FSTATAT64
	sysFcntl          = unix.SYS_FCNTL64
	sysSelect         = unix.SYS__NEWSELECT
	sysGetrlimit      = unix.SYS_UGETRLIMIT
	sysCacheflush     = 0xf0002

	kernelAddress uintptr = 0xf010_0000
	otherMachine          = elf.EM_386
)

// returning is machine code that returns a value: MOV R0, #value; BX LR.
func returning(value byte) []byte { return []byte{value, 0, 0xa0, 0xe3, 0x1e, 0xff, 0x2f, 0xe1} }

func (c *checker) publishCode(start, end uintptr) { c.raw(sysCacheflush, start, end, 0).ok() }

func TestCallsWith64BitTimesAgreeWithTheOldOnes(t *testing.T) {
	c := begin(t)
	var now [2]int64
	before := c.now(unix.CLOCK_MONOTONIC)
	c.raw(unix.SYS_CLOCK_GETTIME64, unix.CLOCK_MONOTONIC, &now).ok()
	c.between(now[0]*1e9+now[1], int64(before), int64(c.now(unix.CLOCK_MONOTONIC)))

	limit := &[2]int64{0, int64(moment)}
	c.takesAMoment(func() { c.raw(unix.SYS_CLOCK_NANOSLEEP_TIME64, unix.CLOCK_MONOTONIC, 0, limit, 0).ok() })
	c.takesAMoment(func() { c.raw(unix.SYS_FUTEX_TIME64, new(uint32), futexWait, 0, limit).fails(unix.ETIMEDOUT) })
	c.takesAMoment(func() { c.raw(unix.SYS_PPOLL_TIME64, 0, 0, limit, 0, 8).gives(0) })
}
