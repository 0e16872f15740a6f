//go:build linux && (amd64 || arm)

package conformance

import (
	"bytes"
	"io"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sys/unix"
)

const pipeBuf = 4096 // the longest write that is atomic

// fill writes to a non-blocking descriptor until it takes no more.
func (c *checker) fill(fd int) (total int) {
	c.Helper()
	for block := make([]byte, pipeBuf); total < 16<<20; {
		n, err := unix.Write(fd, block)
		if err != nil {
			c.of(err).fails(unix.EAGAIN)
			return total
		}
		total += n
	}
	c.Fatal("it never fills")
	return 0
}

// readAll reads so many bytes, in as many calls as it takes.
func (c *checker) readAll(fd, size int) []byte {
	c.Helper()
	all := make([]byte, size)
	for rest := all; len(rest) > 0; {
		n := c.of(unix.Read(fd, rest[:min(len(rest), 10_000)])).ok()
		if n == 0 {
			c.Fatalf("the end came %d bytes early", len(rest))
		}
		rest = rest[n:]
	}
	return all
}

func TestPipeIsAStreamThatEndsWithItsLastWriter(t *testing.T) {
	c := begin(t)
	reader, writer := c.pipe(0)
	twin := c.own(unix.Dup(writer))
	c.write(writer, "one ")
	c.write(twin, "two")
	c.of(unix.IoctlGetInt(reader, unix.TIOCINQ)).gives(7)
	c.same(c.read(reader, 2)+"|"+c.read(reader, 99), "on|e two")
	c.close(writer)
	reading := c.blocked(unix.SYS_READ, reader, new(byte), 1)
	c.close(twin)
	reading().gives(0)
}

func TestPipeRefusesWhatOnlyFilesCanDo(t *testing.T) {
	c := begin(t)
	reader, writer := c.pipe(unix.O_CLOEXEC)
	one := make([]byte, 1)
	c.same(c.fstat(reader).Mode&unix.S_IFMT, unix.S_IFIFO)
	c.fcntl(writer, unix.F_GETFD, 0).gives(unix.FD_CLOEXEC)
	c.of(unix.Seek(reader, 0, io.SeekCurrent)).fails(unix.ESPIPE)
	c.of(unix.Pread(reader, one, 0)).fails(unix.ESPIPE)
	c.of(unix.Fsync(writer)).fails(unix.EINVAL)
	c.of(unix.Read(writer, one)).fails(unix.EBADF)
	c.of(unix.Write(reader, one)).fails(unix.EBADF)
	c.of(unix.Pipe2(make([]int, 2), unix.O_APPEND)).fails(unix.EINVAL)
	c.same(c.read(reader, 0), "")
}

func TestNonBlockingPipeSplitsOnlyLongWrites(t *testing.T) {
	c := begin(t)
	reader, writer := c.pipe(unix.O_NONBLOCK)
	c.of(unix.Read(reader, make([]byte, 1))).fails(unix.EAGAIN)
	c.fcntl(writer, unix.F_GETPIPE_SZ, 0).gives(int64(c.fill(writer)))
	c.read(reader, 100)
	c.of(unix.Write(writer, make([]byte, 101))).fails(unix.EAGAIN)
	c.read(reader, pipeBuf-100)
	c.of(unix.Write(writer, make([]byte, 2*pipeBuf))).gives(pipeBuf)
}

func TestBlockingWriteWaitsUntilAllIsTaken(t *testing.T) {
	c := begin(t)
	reader, writer := c.pipe(0)
	text := strings.Repeat("0123456789abcde", 20_000)
	writing := c.blocked(unix.SYS_WRITE, writer, text, len(text))
	c.same(string(c.readAll(reader, len(text))), text)
	writing().gives(int64(len(text)))
}

func TestBlockedWriterLearnsThatTheReaderIsGone(t *testing.T) {
	c := begin(t)
	reader, writer := c.pipe(unix.O_NONBLOCK)
	c.fill(writer)
	c.ok(unix.SetNonblock(writer, false))
	writing := c.blocked(unix.SYS_WRITE, writer, "x", 1)
	c.close(reader)
	writing().fails(unix.EPIPE)
}

func TestShortWritesAreNotInterleaved(t *testing.T) {
	c := begin(t)
	const writers, records, size = 3, 30, pipeBuf - 7
	reader, writer := c.pipe(0)
	var children []*child
	for i := range byte(writers) {
		record := do(unix.SYS_WRITE, writer, bytes.Repeat([]byte{i}, size), size).gives(size)
		children = append(children, c.fork(slices.Repeat([]step{record}, records)...))
	}
	c.close(writer)
	for record := range slices.Chunk(c.readAll(reader, writers*records*size), size) {
		c.same(bytes.Count(record, record[:1]), size)
	}
	for _, k := range children {
		k.exits(0)
	}
}

func TestOpeningAFIFOWaitsForTheOtherEnd(t *testing.T) {
	c := begin(t)
	c.ok(unix.Mkfifo("p", 0o666))
	c.same(c.stat("p").Mode, unix.S_IFIFO|0o644)
	c.of(unix.Open("p", unix.O_WRONLY|unix.O_NONBLOCK, 0)).fails(unix.ENXIO)
	for _, modes := range [][2]int{{unix.O_RDONLY, unix.O_WRONLY}, {unix.O_WRONLY, unix.O_RDONLY}} {
		var ends [2]int // by access mode
		opening := c.blocked(unix.SYS_OPEN, "p", modes[0])
		ends[modes[1]] = c.open("p", modes[1])
		ends[modes[0]] = c.own(opening().ok(), nil)
		c.write(ends[unix.O_WRONLY], "read, and unread")
		c.close(ends[unix.O_WRONLY])
		c.same(c.read(ends[unix.O_RDONLY], 4), "read")
		c.close(ends[unix.O_RDONLY])
	}
	lone := c.open("p", unix.O_RDONLY|unix.O_NONBLOCK)
	c.same([]any{c.read(lone, 9), c.poll(lone)}, []any{"", 0})
	c.write(c.open("p", unix.O_RDWR), "both")
	c.same(c.read(lone, 9), "both")
}

func TestEventfdAddsUpAndBlocksAtBothEnds(t *testing.T) {
	c := begin(t)
	const most = ^uint64(0) - 1
	fd := c.own(unix.Eventfd(3, unix.EFD_NONBLOCK))
	add := func(n uint64) result { return c.raw(unix.SYS_WRITE, fd, &n, 8) }
	add(4).gives(8)
	c.same(c.poll(fd), unix.POLLIN|unix.POLLOUT)
	c.same(c.counter(fd), 7)
	c.of(unix.Read(fd, make([]byte, 8))).fails(unix.EAGAIN)
	c.of(unix.Read(fd, make([]byte, 7))).fails(unix.EINVAL)
	c.of(unix.Write(fd, make([]byte, 7))).fails(unix.EINVAL)
	add(most + 1).fails(unix.EINVAL)
	add(most).gives(8)
	add(1).fails(unix.EAGAIN)
	c.same(c.poll(fd), unix.POLLIN)
	c.of(unix.Eventfd(0, 2)).fails(unix.EINVAL)

	fd = c.own(unix.Eventfd(0, unix.EFD_SEMAPHORE))
	got := new(uint64)
	reading := c.blocked(unix.SYS_READ, fd, got, 8)
	add(2).gives(8)
	reading().gives(8)
	c.same([]any{*got, c.counter(fd), c.poll(fd)}, []any{1, 1, unix.POLLOUT})
}

func TestFIFOWaitsForANewReaderOnceTheOldHasGone(t *testing.T) {
	c := begin(t)
	c.ok(unix.Mkfifo("fifo", 0o600))
	reader := c.open("fifo", unix.O_RDONLY|unix.O_NONBLOCK)
	c.open("fifo", unix.O_WRONLY)
	c.close(reader)
	opening := c.blocked(unix.SYS_OPEN, "fifo", unix.O_WRONLY)
	c.open("fifo", unix.O_RDONLY)
	c.own(opening().ok(), nil)
}

func TestSendfileToABrokenPipeRaisesSIGPIPE(t *testing.T) {
	c := begin(t)
	reader, writer := c.pipe(0)
	c.close(reader)
	c.fork(do(unix.SYS_SENDFILE, writer, c.file("f", "text"), 0, 4)).diesOf(unix.SIGPIPE)
}
