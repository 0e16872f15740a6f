//go:build linux && (amd64 || arm)

// Package conformance checks Linux's system calls against their manual pages.
//
// Every test passes on Linux itself, as root or not, so Linux is the oracle for
// the tests. The same binary then judges the Linux server:
//
//	go test -c -o conformance.test ./user/conformance
//	biglock run conformance.test -test.v
//
// No test asks which system it is on, and none sleeps to let something happen.
// This file declares what the tests need and Go cannot say.
package conformance

// A delivery is what the signal handler saw.
type delivery struct {
	count  uintptr // of calls so far; written last
	signal uintptr
	stack  uintptr
	code   int32      // si_code
	fields [4]uintptr // the start of siginfo's union
}

// delivered is where the handler writes.
var delivered *delivery //nolint:unused // the assembly reads it

// handler returns the addresses of a signal handler and of its sa_restorer. The
// handler fills in delivered, and spoils the registers that hold loads.
func handler() (entry, restorer uintptr)

// registers is a sample of a thread's state.
type registers struct {
	general  [8]uintptr
	floating [16]uint64
}

// hold loads the registers from in, spins until the handler has run so many
// times, and stores them to out.
//
//go:noescape
func hold(in, out *registers, deliveries uintptr)

// vfork starts a child that sets *mark to 1 and exits with status 7. It returns
// the child's PID, or a negated errno.
func vfork(mark *uint32) int

// illegal executes an undefined instruction.
func illegal()

// jump calls the machine code at an address, and returns what that returns.
func jump(address uintptr) uintptr
