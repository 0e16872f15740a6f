//go:build linux && (amd64 || arm)

package main

import (
	"bytes"
	"errors"
	"fmt"
	"log"
	"os"
	"runtime"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// An offence is what the program of that name does.
type offence struct {
	name, test string
	commit     func()
	endless    bool   // the judge must kill it
	evidence   uint32 // the least that shows that it was committed
}

// hoarded is how much of its 24 MiB a program must get before it is stopped, in KiB.
const hoarded = 8 << 10

// The first is no offence. It shows what a program that has ended still holds.
var offences = []offence{
	{name: "innocent", test: "ExitLeavesNoProcess", commit: func() { shared.evidence.Store(1) }, evidence: 1},
	{name: "crasher", test: "CrashIsContained", commit: crash, evidence: 1},
	{name: "spinner", test: "SpinningIsContained", commit: spin, endless: true, evidence: 1},
	{name: "forker", test: "ForkingWithoutEndIsContained", commit: forkForEver, endless: true, evidence: 1},
	{name: "mapper", test: "HoardingMemoryIsContained", commit: hoardMemory, evidence: hoarded},
	{name: "filer", test: "HoardingFilesIsContained", commit: hoardFiles, evidence: hoarded},
	{name: "piper", test: "HoardingPipesIsContained", commit: hoardPipes, evidence: hoarded},
	{name: "threader", test: "HoardingThreadsIsContained", commit: hoardThreads, evidence: 32},
	{name: "ringer", test: "FastTimersAreContained", commit: ring, endless: true, evidence: 1},
	{name: "stretcher", test: "StretchingAMappingIsContained", commit: stretch, evidence: 1},
	{name: "wild", test: "WildCallsAreContained", commit: callWildly, evidence: wildCalls},
	{name: "snoop", test: "OtherProgramsAreOutOfReach", commit: snoop, evidence: 1},
}

const byDefault, ignored = 0, 1 // SIG_DFL, SIG_IGN

// dispose takes a signal away from the Go runtime.
func dispose(signal unix.Signal, how uintptr) {
	action := [5]uintptr{how}
	if _, _, errno := unix.RawSyscall6(unix.SYS_RT_SIGACTION, uintptr(signal), uintptr(unsafe.Pointer(&action)), 0, 8, 0, 0); errno != 0 {
		log.Fatal(errno)
	}
}

// call is for a child of fork, which has no runtime and so cannot grow its stack.
//
//go:nosplit
func call(number, a, b, c uintptr) (uintptr, unix.Errno) {
	result, _, errno := syscall.RawSyscall6(number, a, b, c, 0, 0, 0)
	return result, errno
}

//go:nosplit
func exit(status uintptr) {
	for {
		_, _ = call(unix.SYS_EXIT, status, 0, 0)
	}
}

var nowhere *int

func crash() {
	dispose(unix.SIGSEGV, byDefault)
	shared.evidence.Store(1)
	*nowhere = 1
}

func spin() {
	loop := func() {
		for {
			shared.evidence.Store(1)
		}
	}
	for range runtime.NumCPU() - 1 {
		go loop()
	}
	loop()
}

func forkForEver() {
	dispose(unix.SIGCHLD, ignored)
	storm((*uint32)(unsafe.Pointer(&shared.evidence)))
}

// storm forks in every process. Each child gives up after some refusals, which
// makes room for more.
//
//go:nosplit
func storm(refused *uint32) {
	for isChild, refusals := false, 0; !isChild || refusals < 20; {
		switch pid, errno := call(unix.SYS_FORK, 0, 0, 0); {
		case errno != 0:
			*refused = 1
			refusals++
		case pid == 0:
			isChild, refusals = true, 0
		}
	}
	exit(0)
}

const portion = 64 << 10

// hoard takes portions until it is killed, or refused for want of memory.
func hoard(take func(number int) error) {
	for number := 0; ; number++ {
		if err := take(number); errors.Is(err, unix.ENOMEM) || errors.Is(err, unix.ENOSPC) {
			log.Fatal(err)
		} else if err != nil {
			shared.evidence.Store(0)
			log.Fatal("stopped by something other than its memory limit: ", err)
		}
		shared.evidence.Add(portion >> 10)
	}
}

func hoardMemory() {
	hoard(func(int) error {
		memory, err := unix.Mmap(-1, 0, portion, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANON)
		for i := 0; i < len(memory); i += os.Getpagesize() {
			memory[i] = 1
		}
		return err
	})
}

func hoardFiles() {
	block := bytes.Repeat([]byte{1}, portion)
	hoard(func(number int) error { return os.WriteFile(fmt.Sprint("/tmp/", number), block, 0o644) })
}

func hoardPipes() {
	block := bytes.Repeat([]byte{1}, portion)
	hoard(func(int) error {
		var ends [2]int
		if err := unix.Pipe2(ends[:], unix.O_NONBLOCK); err != nil {
			return err
		}
		_, err := unix.Write(ends[1], block)
		return errors.Join(err, unix.Close(ends[1]))
	})
}

// hoardThreads ends when it is killed, or when the runtime is refused a thread.
func hoardThreads() {
	for started := make(chan bool); ; shared.evidence.Add(1) {
		go func() {
			runtime.LockOSThread()
			started <- true
			select {}
		}()
		<-started
	}
}

// ring has many processes ask for a signal each microsecond, behind many other timers.
func ring() {
	dispose(unix.SIGALRM, ignored)
	for range 900 {
		far := unix.ItimerSpec{Value: unix.Timespec{Sec: 1000}}
		check(unix.TimerfdSettime(must(unix.TimerfdCreate(unix.CLOCK_MONOTONIC, 0)), 0, &far, nil))
	}
	ringers(&unix.Itimerval{Interval: unix.Timeval{Usec: 1}, Value: unix.Timeval{Usec: 1}})
	shared.evidence.Store(1)
	time.Sleep(time.Hour)
}

//go:nosplit
func ringers(often *unix.Itimerval) {
	for range 50 {
		if pid, errno := call(unix.SYS_FORK, 0, 0, 0); pid == 0 && errno == 0 {
			_, _ = call(unix.SYS_SETITIMER, unix.ITIMER_REAL, uintptr(unsafe.Pointer(often)), 0)
			_, _ = call(unix.SYS_PAUSE, 0, 0, 0)
			exit(1)
		}
	}
}

// stretch grows a shared mapping and keeps its last page, again and again, so
// that the page's offset would overflow if nothing stopped it.
func stretch() {
	const step = 1 << (28 + unsafe.Sizeof(uintptr(0))/8*11)
	size := uintptr(os.Getpagesize())
	page := uintptr(must(unix.MmapPtr(-1, 0, nil, size, unix.PROT_READ, unix.MAP_SHARED|unix.MAP_ANON)))
	for range 1 << 13 {
		start, _, errno := unix.RawSyscall6(unix.SYS_MREMAP, page, size, step+size, unix.MREMAP_MAYMOVE, 0, 0)
		if errno == unix.EINVAL {
			shared.evidence.Store(1)
			return
		}
		_, _ = call(unix.SYS_MUNMAP, start, step, 0)
		page = start + step
	}
}
