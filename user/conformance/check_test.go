//go:build linux && (amd64 || arm)

package conformance

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"reflect"
	"runtime"
	"testing"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

const (
	page = 4096

	// moment is the length of a timeout that is meant to pass.
	moment = 20 * time.Millisecond
	// patience is there only to turn a hang into a failure.
	patience = 30 * time.Second

	closed = 999 // a descriptor that is never open
)

// A checker is a test with a folder of its own, which owns what it opens.
type checker struct {
	*testing.T
	descriptors map[int]bool
}

// begin keeps the test on one thread, and blocks the signal with which Go
// preempts it, so that no call ends with an EINTR that the test did not cause.
func begin(t *testing.T) *checker {
	c := &checker{t, map[int]bool{}}
	t.Chdir(t.TempDir())
	t.Cleanup(quieten())
	t.Cleanup(func() {
		for fd := range c.descriptors {
			c.close(fd)
		}
	})
	return c
}

func quieten() (undo func()) {
	runtime.LockOSThread()
	old := new(uint64)
	raw(unix.SYS_RT_SIGPROCMASK, unix.SIG_BLOCK, signals(unix.SIGURG, unix.SIGCHLD), old, 8)
	return func() {
		raw(unix.SYS_RT_SIGPROCMASK, unix.SIG_SETMASK, old, 0, 8)
		runtime.UnlockOSThread()
	}
}

// A result is what a call returned.
type result struct {
	t     *testing.T
	value int64
	err   error
}

// of takes the results of a function of package unix: perhaps a number first,
// and an error last.
func (c *checker) of(results ...any) result {
	r := result{t: c.T}
	r.err, _ = results[len(results)-1].(error)
	if first := reflect.ValueOf(results[0]); first.CanInt() {
		r.value = first.Int()
	}
	return r
}

// raw makes a system call by its number.
func (c *checker) raw(number uintptr, args ...any) result { return c.of(raw(number, args...)) }

func raw(number uintptr, args ...any) (int64, any) {
	w := words(args)
	value, _, errno := unix.Syscall6(number, w[0], w[1], w[2], w[3], w[4], w[5])
	if errno != 0 {
		return -1, errno
	}
	return int64(value), nil
}

// pinned holds for good whatever has had its address made into a number.
var pinned = make(chan []any, 1)

func init() { pinned <- nil }

// word turns a number, a pointer, a slice or a string into a call's argument.
func word(arg any) uintptr {
	if text, is := arg.(string); is {
		arg = append([]byte(text), 0)
	}
	switch v := reflect.ValueOf(arg); {
	case v.CanInt():
		return uintptr(v.Int())
	case v.CanUint():
		return uintptr(v.Uint())
	default:
		pinned <- append(<-pinned, arg)
		return v.Pointer()
	}
}

func words(args []any) (w [6]uintptr) {
	for i, arg := range args {
		w[i] = word(arg)
	}
	return w
}

func (r result) ok() int {
	r.t.Helper()
	if r.err != nil {
		r.t.Fatalf("got %s, want success", describe(r.err))
	}
	return int(r.value)
}

func (r result) gives(want int64) {
	r.t.Helper()
	if r.ok(); r.value != want {
		r.t.Fatalf("got %d, want %d", r.value, want)
	}
}

func (r result) fails(want unix.Errno) {
	r.t.Helper()
	if r.err == nil {
		r.t.Errorf("got %d, want %s", r.value, describe(want))
	} else if !errors.Is(r.err, want) {
		r.t.Errorf("got %s, want %s", describe(r.err), describe(want))
	}
}

func describe(err error) string {
	if errno, is := errors.AsType[unix.Errno](err); is {
		return cmp.Or(unix.ErrnoName(errno), errno.Error())
	}
	return err.Error()
}

func (c *checker) ok(err error) {
	c.Helper()
	c.of(err).ok()
}

// same compares values as they print, so that the widths of numbers do not matter.
func (c *checker) same(got, want any) {
	c.Helper()
	if fmt.Sprint(got) != fmt.Sprint(want) {
		c.Errorf("got %.200q, want %.200q", fmt.Sprint(got), fmt.Sprint(want))
	}
}

func (c *checker) between(got, least, most int64) {
	c.Helper()
	if got < least || got > most {
		c.Errorf("got %d, want from %d to %d", got, least, most)
	}
}

// until waits for what another thread or process is sure to do.
func (c *checker) until(done func() bool) {
	c.Helper()
	for start := time.Now(); !done(); time.Sleep(time.Millisecond) {
		if time.Since(start) > patience {
			c.Fatal("it never happened")
		}
	}
}

// takesAMoment checks that a timeout does not end early.
func (c *checker) takesAMoment(wait func()) {
	c.Helper()
	start := time.Now()
	wait()
	c.between(int64(time.Since(start)), int64(moment), int64(patience))
}

// blocked starts a call on another thread, and checks that it is not over a
// moment later. The function that it returns waits for the result.
func (c *checker) blocked(number uintptr, args ...any) func() result {
	c.Helper()
	done := make(chan result, 1)
	go func() {
		defer quieten()()
		done <- c.raw(number, args...)
	}()
	select {
	case r := <-done:
		c.Fatalf("the call did not block: it gave %d, %v", r.value, r.err)
	case <-time.After(moment):
	}
	return func() (r result) {
		c.Helper()
		select {
		case r = <-done:
		case <-time.After(patience):
			c.Fatal("the call is still blocked")
		}
		return r
	}
}

// own takes a new descriptor, to close when the test ends.
func (c *checker) own(results ...any) int {
	c.Helper()
	fd := c.of(results...).ok()
	c.descriptors[fd] = true
	return fd
}

func (c *checker) close(fd int) {
	c.Helper()
	delete(c.descriptors, fd)
	c.ok(unix.Close(fd))
}

func (c *checker) open(path string, flags int) int {
	c.Helper()
	return c.own(unix.Open(path, flags, 0o644))
}

// file makes a file, and opens it to read and write from the start.
func (c *checker) file(path, contents string) int {
	c.Helper()
	c.ok(os.WriteFile(path, []byte(contents), 0o644))
	return c.open(path, unix.O_RDWR)
}

func (c *checker) pipe(flags int) (reader, writer int) {
	c.Helper()
	var ends [2]int
	c.ok(unix.Pipe2(ends[:], flags))
	return c.own(ends[0], nil), c.own(ends[1], nil)
}

func (c *checker) write(fd int, text string) {
	c.Helper()
	c.of(unix.Write(fd, []byte(text))).gives(int64(len(text)))
}

// read makes one call, for at most so many bytes.
func (c *checker) read(fd, size int) string {
	c.Helper()
	buffer := make([]byte, size)
	return string(buffer[:c.of(unix.Read(fd, buffer)).ok()])
}

func (c *checker) contents(path string) string {
	c.Helper()
	data, err := os.ReadFile(path)
	c.ok(err)
	return string(data)
}

func (c *checker) stat(path string) (s unix.Stat_t) {
	c.Helper()
	c.ok(unix.Lstat(path, &s))
	return s
}

func (c *checker) fstat(fd int) (s unix.Stat_t) {
	c.Helper()
	c.ok(unix.Fstat(fd, &s))
	return s
}

func (c *checker) fcntl(fd, command int, arg any) result { return c.raw(sysFcntl, fd, command, arg) }

func (c *checker) now(clock int32) time.Duration {
	c.Helper()
	var now unix.Timespec
	c.ok(unix.ClockGettime(clock, &now))
	return time.Duration(now.Nano())
}

func timespec(d time.Duration) *unix.Timespec { return new(unix.NsecToTimespec(int64(d))) }

// at returns the value at an address that Go does not manage.
func at[T any](address uintptr) *T { return *(**T)(unsafe.Pointer(&address)) }

func bytesAt(address uintptr, size int) []byte { return unsafe.Slice(at[byte](address), size) }
