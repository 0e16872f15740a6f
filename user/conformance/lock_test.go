//go:build linux && (amd64 || arm)

package conformance

import (
	"os"
	"testing"

	"golang.org/x/sys/unix"
)

func span(kind int16, start, length int64) *unix.Flock_t {
	return &unix.Flock_t{Type: kind, Start: start, Len: length}
}

func TestRecordLocksKeepOtherProcessesOut(t *testing.T) {
	c := begin(t)
	fd := c.file("f", "")
	c.fcntl(fd, unix.F_SETLK64, span(unix.F_WRLCK, 10, 30)).ok()
	c.fcntl(fd, unix.F_SETLK64, span(unix.F_UNLCK, 20, 5)).ok()
	c.fcntl(fd, unix.F_SETLK64, span(unix.F_RDLCK, 35, 0)).ok()
	c.fcntl(c.open("f", unix.O_RDONLY), unix.F_SETLK64, span(unix.F_WRLCK, 0, 1)).fails(unix.EBADF)
	c.fcntl(fd, unix.F_SETLK64, span(unix.F_WRLCK, -1, 1)).fails(unix.EINVAL)
	found := at[unix.Flock_t](c.shared())
	*found = *span(unix.F_RDLCK, 22, 100)
	c.inChild(
		do(sysFcntl, fd, unix.F_SETLK64, span(unix.F_RDLCK, 19, 1)).fails(unix.EAGAIN),
		do(sysFcntl, fd, unix.F_SETLK64, span(unix.F_WRLCK, 20, 5)),
		do(sysFcntl, fd, unix.F_SETLK64, span(unix.F_RDLCK, 1<<33, 1)),
		do(sysFcntl, fd, unix.F_SETLK64, span(unix.F_WRLCK, 1<<33, 1)).fails(unix.EAGAIN),
		do(sysFcntl, fd, unix.F_GETLK64, found),
	)
	c.same(*found, unix.Flock_t{Type: unix.F_WRLCK, Start: 25, Len: 10, Pid: int32(os.Getpid())})
}

func TestClosingAnyDescriptorEndsTheRecordLocks(t *testing.T) {
	c := begin(t)
	fd, other := c.file("f", ""), c.open("f", unix.O_RDONLY)
	c.fcntl(fd, unix.F_SETLK64, span(unix.F_WRLCK, 0, 0)).ok()
	k := c.fork(do(sysFcntl, fd, unix.F_SETLKW64, span(unix.F_WRLCK, 5, 1)))
	c.until(func() bool { return c.state(k.pid) == "S" })
	c.close(other)
	k.exits(0)
}

func TestFlockBelongsToTheOpenFile(t *testing.T) {
	c := begin(t)
	first, second := c.file("f", ""), c.open("f", 0)
	c.of(unix.Flock(first, 0)).fails(unix.EINVAL)
	c.ok(unix.Flock(first, unix.LOCK_SH))
	c.ok(unix.Flock(second, unix.LOCK_SH))
	c.ok(unix.Flock(second, unix.LOCK_UN))
	c.of(unix.Flock(second, unix.LOCK_EX|unix.LOCK_NB)).fails(unix.EWOULDBLOCK)
	twin := c.own(unix.Dup(first))
	c.ok(unix.Flock(twin, unix.LOCK_EX))
	c.close(first)
	c.of(unix.Flock(second, unix.LOCK_SH|unix.LOCK_NB)).fails(unix.EWOULDBLOCK)
	locking := c.blocked(unix.SYS_FLOCK, second, unix.LOCK_EX)
	c.close(twin)
	locking().ok()
}
