//go:build linux && (amd64 || arm)

package conformance

import (
	"testing"

	"golang.org/x/sys/unix"
)

const (
	futexWait, futexWake             = 0, 1
	futexRequeue, futexCmpRequeue    = 3, 4
	futexWaitBitset, futexWakeBitset = 9, 10
	futexPrivate, futexRealTime      = 128, 256

	everyone = 1<<31 - 1
	anyBit   = -1
)

// waiters waits until so many threads sleep on a word. Requeueing them on the
// same word counts them, and wakes none.
func (c *checker) waiters(address any, private, want int) {
	c.Helper()
	c.until(func() bool {
		return c.raw(unix.SYS_FUTEX, address, futexRequeue|private, 0, everyone, address).ok() == want
	})
}

func TestFutexRefusesBadArguments(t *testing.T) {
	c := begin(t)
	w := new(uint32(5))
	c.raw(unix.SYS_FUTEX, w, futexWait, 4, 0).fails(unix.EAGAIN)
	c.raw(unix.SYS_FUTEX, word(w)+1, futexWait, 5, 0).fails(unix.EINVAL)
	c.raw(unix.SYS_FUTEX, w, futexWait, 5, &unix.Timespec{Nsec: 1e9}).fails(unix.EINVAL)
	c.raw(unix.SYS_FUTEX, w, futexWaitBitset, 5, 0, 0, 0).fails(unix.EINVAL)
	c.raw(unix.SYS_FUTEX, w, futexWakeBitset, 1, 0, 0, 0).fails(unix.EINVAL)
	c.raw(unix.SYS_FUTEX, w, futexCmpRequeue, 1, 1, new(uint32), 4).fails(unix.EAGAIN)
	c.raw(unix.SYS_FUTEX, w, 99).fails(unix.ENOSYS)
	c.raw(unix.SYS_FUTEX, w, futexWake, 1).gives(0)
}

func TestFutexTimesOut(t *testing.T) {
	c := begin(t)
	w := new(uint32)
	c.takesAMoment(func() { c.raw(unix.SYS_FUTEX, w, futexWait|futexPrivate, 0, timespec(moment)).fails(unix.ETIMEDOUT) })
	for clock, flag := range map[int32]int{unix.CLOCK_MONOTONIC: 0, unix.CLOCK_REALTIME: futexRealTime} {
		c.takesAMoment(func() {
			c.raw(unix.SYS_FUTEX, w, futexWaitBitset|flag, 0, timespec(c.now(clock)+moment), 0, anyBit).fails(unix.ETIMEDOUT)
		})
	}
	c.raw(unix.SYS_FUTEX, w, futexWaitBitset, 0, timespec(0), 0, anyBit).fails(unix.ETIMEDOUT)
	c.raw(unix.SYS_FUTEX, w, futexWake, 1).gives(0)
}

func TestFutexWakesAndRequeuesAsManyAsAsked(t *testing.T) {
	c := begin(t)
	first, second := new(uint32), new(uint32)
	var sleepers []func() result
	for range 4 {
		sleepers = append(sleepers, c.blocked(unix.SYS_FUTEX, first, futexWait|futexPrivate, 0, 0))
	}
	c.waiters(first, futexPrivate, 4)
	c.raw(unix.SYS_FUTEX, first, futexCmpRequeue|futexPrivate, 1, 2, second, 0).gives(3)
	c.raw(unix.SYS_FUTEX, first, futexWake|futexPrivate, everyone).gives(1)
	c.raw(unix.SYS_FUTEX, second, futexWake|futexPrivate, 1).gives(1)
	c.raw(unix.SYS_FUTEX, second, futexWake|futexPrivate, everyone).gives(1)
	for _, woken := range sleepers {
		woken().gives(0)
	}
}

func TestFutexBitsetChoosesWhomToWake(t *testing.T) {
	c := begin(t)
	w := new(uint32)
	low := c.blocked(unix.SYS_FUTEX, w, futexWaitBitset, 0, 0, 0, 0b001)
	high := c.blocked(unix.SYS_FUTEX, w, futexWaitBitset, 0, 0, 0, 0b110)
	c.waiters(w, 0, 2)
	c.raw(unix.SYS_FUTEX, w, futexWakeBitset, everyone, 0, 0, 0b1000).gives(0)
	c.raw(unix.SYS_FUTEX, w, futexWakeBitset, everyone, 0, 0, 0b010).gives(1)
	high().gives(0)
	c.raw(unix.SYS_FUTEX, w, futexWake, everyone).gives(1)
	low().gives(0)
}

func TestFutexInSharedMemoryJoinsProcesses(t *testing.T) {
	c := begin(t)
	fd := c.file("f", "\x00\x00\x00\x00")
	theirs, mine := c.mmap(1, readWrite, unix.MAP_SHARED, fd, 0), c.mmap(1, readWrite, unix.MAP_SHARED, fd, 0)
	k := c.fork(do(unix.SYS_FUTEX, theirs, futexWait, 0, 0).gives(0))
	c.waiters(mine, 0, 1)
	c.raw(unix.SYS_FUTEX, theirs, futexWake|futexPrivate, 1).gives(0)
	c.raw(unix.SYS_FUTEX, mine, futexWake, 1).gives(1)
	k.exits(0)
}

func TestKilledWaiterLeavesTheQueue(t *testing.T) {
	c := begin(t)
	w := c.shared()
	k := c.fork(do(unix.SYS_FUTEX, w, futexWait, 0, 0))
	c.waiters(w, 0, 1)
	k.kill(unix.SIGKILL)
	k.diesOf(unix.SIGKILL)
	c.raw(unix.SYS_FUTEX, w, futexWake, 1).gives(0)
}
