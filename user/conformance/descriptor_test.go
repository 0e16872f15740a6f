//go:build linux && (amd64 || arm)

package conformance

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"golang.org/x/sys/unix"
)

func TestNewDescriptorIsTheLowestFreeOne(t *testing.T) {
	c := begin(t)
	first, second := c.file("f", ""), c.open("f", 0)
	c.close(first)
	c.same(c.own(unix.Dup(second)), first)
	c.same(c.own(unix.FcntlInt(uintptr(first), unix.F_DUPFD, 300)), 300)
	c.same(c.own(unix.FcntlInt(uintptr(first), unix.F_DUPFD_CLOEXEC, 300)), 301)
	c.fcntl(300, unix.F_GETFD, 0).gives(0)
	c.fcntl(301, unix.F_GETFD, 0).gives(unix.FD_CLOEXEC)
	c.fcntl(first, unix.F_DUPFD, -1).fails(unix.EINVAL)
	c.fcntl(first, 9999, 0).fails(unix.EINVAL)
}

func TestDuplicatesShareOffsetAndStatusButNotCloseOnExec(t *testing.T) {
	c := begin(t)
	c.file("f", "abcdef")
	fd := c.open("f", unix.O_RDWR|unix.O_CLOEXEC|unix.O_CREAT)
	twin := c.own(unix.Dup(fd))
	c.same(c.read(fd, 2)+c.read(twin, 2), "abcd")
	c.fcntl(fd, unix.F_GETFD, 0).gives(unix.FD_CLOEXEC)
	c.fcntl(twin, unix.F_GETFD, 0).gives(0)
	c.fcntl(fd, unix.F_SETFL, unix.O_APPEND|unix.O_NONBLOCK|unix.O_WRONLY).ok()
	const shown = unix.O_ACCMODE | unix.O_APPEND | unix.O_NONBLOCK | unix.O_CREAT | unix.O_CLOEXEC
	c.same(c.fcntl(twin, unix.F_GETFL, 0).ok()&shown, unix.O_RDWR|unix.O_APPEND|unix.O_NONBLOCK)
	c.fcntl(fd, unix.F_SETFD, 0).ok()
	c.fcntl(fd, unix.F_GETFD, 0).gives(0)
}

func TestDup2ClosesWhatItReplaces(t *testing.T) {
	c := begin(t)
	fd := c.file("f", "file")
	reader, writer := c.pipe(0)
	c.raw(unix.SYS_DUP2, closed, writer).fails(unix.EBADF)
	c.raw(unix.SYS_DUP2, fd, -1).fails(unix.EBADF)
	c.raw(unix.SYS_DUP2, fd, fd).gives(int64(fd))
	c.of(unix.Dup3(fd, fd, 0)).fails(unix.EINVAL)
	c.of(unix.Dup3(fd, writer, unix.O_APPEND)).fails(unix.EINVAL)
	c.ok(unix.Dup3(fd, writer, unix.O_CLOEXEC))
	c.fcntl(writer, unix.F_GETFD, 0).gives(unix.FD_CLOEXEC)
	c.same(c.read(reader, 9)+c.read(writer, 9), "file")
}

func TestClosedDescriptorGivesEBADF(t *testing.T) {
	begin(t)
	for _, number := range []uintptr{
		unix.SYS_READ, unix.SYS_WRITE, unix.SYS_READV, unix.SYS_WRITEV, unix.SYS_PREAD64, unix.SYS_PWRITE64,
		unix.SYS_CLOSE, unix.SYS_DUP, unix.SYS_LSEEK, sysFstat, sysFcntl, unix.SYS_IOCTL, unix.SYS_FSYNC,
		unix.SYS_FCHDIR, unix.SYS_FCHMOD, unix.SYS_FTRUNCATE, unix.SYS_GETDENTS64, unix.SYS_LISTEN,
		unix.SYS_ACCEPT4, unix.SYS_SHUTDOWN, unix.SYS_TIMERFD_GETTIME,
	} {
		for _, fd := range []int{closed, -1, 1 << 30} {
			if _, err := raw(number, fd); err != unix.EBADF {
				t.Errorf("call %d on descriptor %d: got %v, want EBADF", number, fd, err)
			}
		}
	}
}

func TestDescriptorLimitGivesEMFILE(t *testing.T) {
	c := begin(t)
	fd := c.file("f", "")
	limit := uint64(fd + 1)
	c.inChild(
		do(unix.SYS_PRLIMIT64, 0, unix.RLIMIT_NOFILE, &unix.Rlimit{Cur: limit + 1, Max: limit}, 0).fails(unix.EINVAL),
		do(unix.SYS_PRLIMIT64, 0, unix.RLIMIT_NOFILE, &unix.Rlimit{Cur: limit, Max: limit}, 0),
		do(unix.SYS_DUP, fd).fails(unix.EMFILE),
		do(unix.SYS_DUP2, fd, limit).fails(unix.EBADF),
		do(unix.SYS_CLOSE, fd),
		do(unix.SYS_PIPE2, new([2]int32), 0).fails(unix.EMFILE),
		do(unix.SYS_OPEN, "f", 0).gives(fd),
	)
}

func TestProcNamesDescriptorsAndTheWorkingFolder(t *testing.T) {
	c := begin(t)
	fd := c.file("f", "again")
	here, err := os.Readlink("/proc/self/cwd")
	c.ok(err)
	name, err := os.Readlink(fmt.Sprint("/proc/self/fd/", fd))
	c.ok(err)
	c.same(name, filepath.Join(here, "f"))
	c.same(c.contents(fmt.Sprint("/dev/fd/", fd)), "again")
}

func TestDescriptorKeepsItsNameWhenAnotherLinkGoes(t *testing.T) {
	c := begin(t)
	link := fmt.Sprint("/proc/self/fd/", c.file("first", ""))
	c.ok(unix.Link("first", "second"))
	c.ok(unix.Unlink("second"))
	c.ok(unix.Rename("first", "third"))
	name, err := os.Readlink(link)
	c.ok(err)
	c.same(filepath.Base(name), "third")
}
