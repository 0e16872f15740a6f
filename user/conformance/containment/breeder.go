//go:build linux && (amd64 || arm)

package main

import (
	"hash/crc32"
	"log"
	"os"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"

	"biglock/user/system"
)

// breed starts and ends as many processes as each message asks, and answers with
// how many exited well. Its own memory must stay as it is, so it allocates
// nothing, takes no signal, and does not tell the Go runtime when it blocks.
func breed() {
	orders, m := must(system.OpenChannel("orders")).Endpoint, must(system.Buffer())
	arguments := must(syscall.SlicePtrFromStrings([]string{self, "brief"}))
	dispose(unix.SIGCHLD, byDefault)
	bringInExecutable()
	err := orders.Receive(m)
	for err == nil {
		var well uintptr
		for i := range m.Words[0] {
			if liveAndDie(arguments, i%50 == 0) {
				well++
			}
		}
		err = orders.ReplyReceive(m.Set(0, well))
	}
	log.Fatal(err)
}

// liveAndDie forks a child, which makes a pipe and then exits or executes a Go program.
//
//go:nosplit
func liveAndDie(arguments []*byte, execute bool) bool {
	pid, errno := call(unix.SYS_FORK, 0, 0, 0)
	if pid == 0 {
		var ends [2]int32
		_, _, errno = syscall.RawSyscall6(unix.SYS_PIPE2, uintptr(unsafe.Pointer(&ends)), 0, 0, 0, 0, 0)
		if execute {
			_, errno = call(unix.SYS_EXECVE, uintptr(unsafe.Pointer(arguments[0])), uintptr(unsafe.Pointer(&arguments[0])), 0)
		}
		exit(uintptr(errno))
	}
	status := int32(-1)
	_, _, _ = syscall.RawSyscall6(unix.SYS_WAIT4, pid, uintptr(unsafe.Pointer(&status)), 0, 0, 0, 0)
	return errno == 0 && status == 0
}

// bringInExecutable reads every page of it through a mapping that stays. The
// program pays for such a page from when any child first needs it, and a child
// that took a rare path would look like a leak.
func bringInExecutable() {
	file := must(os.Open(self))
	defer file.Close()
	size := int(must(file.Stat()).Size())
	crc32.ChecksumIEEE(must(unix.Mmap(int(file.Fd()), 0, size, unix.PROT_READ, unix.MAP_PRIVATE)))
}
