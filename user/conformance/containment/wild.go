//go:build linux && (amd64 || arm)

package main

import (
	"log"
	"math/rand/v2"
	"os"
	"sync/atomic"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"biglock/user/internal/gate"
)

const wildCalls = 4000

// A wildCall is a number and six arguments.
type wildCall [7]uintptr

// callWildly has children make the calls. When one dies or blocks, another takes
// up the list.
func callWildly() {
	const stall = 20 * time.Millisecond
	calls := inventCalls()
	page := must(unix.Mmap(-1, 0, 4, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED|unix.MAP_ANON))
	begun := (*uint32)(unsafe.Pointer(&page[0]))
	for done := uint32(0); done < wildCalls; shared.evidence.Store(done) {
		atomic.StoreUint32(begun, done)
		pid, errno := forkToCall(calls, done, begun)
		if errno != 0 {
			log.Fatal("fork: ", errno)
		}
		for last, since := done, time.Now(); must(unix.Wait4(pid, nil, unix.WNOHANG, nil)) == 0; time.Sleep(stall / 4) {
			if now := atomic.LoadUint32(begun); now != last {
				last, since = now, time.Now()
			} else if now != done && time.Since(since) > stall {
				check(unix.Kill(pid, unix.SIGKILL))
			}
		}
		done = min(max(atomic.LoadUint32(begun), done+1), wildCalls)
	}
}

// own, as a first argument, stands for the caller's PID.
const own = 0x5e1f5e1f

// scratch is memory for the calls to read and write.
var scratch [3 << 12]byte

func inventCalls() []wildCall {
	random := rand.New(rand.NewPCG(2015, 7))
	for i := range scratch[:len(scratch)/2] {
		scratch[i] = byte(random.Uint32())
	}
	var paths []uintptr
	for i, path := range []string{"/tmp", "/tmp/a", "/tmp/b", "/tmp/a/b", "a", "..", "/dev/zero", "/proc/self/fd/3"} {
		place := scratch[len(scratch)-32*(i+1):]
		copy(place, path)
		paths = append(paths, uintptr(unsafe.Pointer(&place[0])))
	}
	const most = ^uintptr(0)
	edges := []uintptr{most, most - 99 /* AT_FDCWD */, most - 4095, most >> 1, most>>1 + 1, 1 << 31, 1<<31 - 1, 4095, 4096}
	argument := func() uintptr {
		switch random.IntN(8) {
		case 0:
			return 0
		case 1, 2:
			return uintptr(random.IntN(10))
		case 3:
			return uintptr(unsafe.Pointer(&scratch[random.IntN(len(scratch)-1024)&^7]))
		case 4:
			return paths[random.IntN(len(paths))]
		case 5:
			return edges[random.IntN(len(edges))]
		case 6:
			return 1 << random.IntN(8*int(unsafe.Sizeof(most)))
		}
		return uintptr(random.Uint64())
	}
	calls := make([]wildCall, wildCalls)
	for i := range calls {
		c := &calls[i]
		for j := range c {
			c[j] = argument()
		}
		if c[0] = uintptr(random.IntN(460)); random.IntN(50) == 0 {
			c[0] = gate.Lookup + uintptr(random.IntN(5))
		}
		switch c[0] {
		case unix.SYS_KILL, unix.SYS_TKILL, unix.SYS_TGKILL, unix.SYS_RT_SIGQUEUEINFO, unix.SYS_RT_TGSIGQUEUEINFO, unix.SYS_PRLIMIT64:
			c[1] = own // the parent must live to count; the snoop tries other programs
		}
	}
	check(os.Chdir("/tmp"))
	return calls
}

// The child's first descriptors are of many kinds, and none is the console. With
// its signals blocked, a fault kills it and runs none of Go's handlers.
//
//go:nosplit
func forkToCall(calls []wildCall, first uint32, begun *uint32) (int, unix.Errno) {
	if pid, errno := call(unix.SYS_FORK, 0, 0, 0); pid != 0 {
		return int(pid), errno
	}
	all, ends := ^uint64(0), [2]int32{}
	_, _, _ = syscall.RawSyscall6(unix.SYS_RT_SIGPROCMASK, unix.SIG_SETMASK, uintptr(unsafe.Pointer(&all)), 0, 8, 0, 0)
	for fd := range uintptr(10) {
		_, _ = call(unix.SYS_CLOSE, fd, 0, 0)
	}
	_, _, _ = syscall.RawSyscall6(unix.SYS_PIPE2, uintptr(unsafe.Pointer(&ends)), unix.O_NONBLOCK, 0, 0, 0, 0)
	_, _, _ = syscall.RawSyscall6(unix.SYS_SOCKETPAIR, unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_NONBLOCK, 0, uintptr(unsafe.Pointer(&ends)), 0, 0)
	_, _ = call(unix.SYS_OPEN, uintptr(unsafe.Pointer(unsafe.StringData("file\x00"))), unix.O_CREAT|unix.O_RDWR|unix.O_TRUNC, 0o644)
	_, _ = call(unix.SYS_OPEN, uintptr(unsafe.Pointer(unsafe.StringData(".\x00"))), 0, 0)
	_, _ = call(unix.SYS_EPOLL_CREATE1, 0, 0, 0)
	_, _ = call(unix.SYS_EVENTFD2, 1, unix.EFD_NONBLOCK, 0)
	_, _ = call(unix.SYS_TIMERFD_CREATE, unix.CLOCK_MONOTONIC, unix.TFD_NONBLOCK, 0)
	me, _ := call(unix.SYS_SETSID, 0, 0, 0)
	for i := first; i < wildCalls; i++ {
		c := &calls[i]
		if c[1] == own {
			c[1] = me
		}
		*begun = i + 1
		_, _, _ = syscall.RawSyscall6(c[0], c[1], c[2], c[3], c[4], c[5], c[6])
		if thread, _ := call(unix.SYS_GETTID, 0, 0, 0); thread != me {
			break // the call made this thread or process
		}
	}
	exit(0)
	return 0, 0
}
