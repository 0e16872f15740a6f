// Sample holds one small entry point for each thing that the checker must
// accept or refuse. It is linked and examined, but never run.
package main

import (
	"sync/atomic"
	"syscall"
)

var (
	number  int
	wide    uint64
	counter atomic.Uint64
	pointer *int
	table   [64]int
	other   [64]int
	bytes   []byte
	hook    func()
	kept    []func()
)

func main() {
	kept = append(assembly, ordinary, copies, allocates, storesPointer, startsGoroutine, callsLinux,
		recurses, deep, shallow, callsHook, allocatesInSwitch, allocatesAfterTrap, allocatesAfterExit,
		allocatesAfterReturn, allocatesByTailJump)
}

// ordinary needs bounds checks, division, atomics and, on ARM, a literal pool.
func ordinary() {
	for i := range number {
		table[i] = 0x12345678 / i
		wide = wide/uint64(i) + counter.Add(1)
	}
}

// copies needs memmove and, on ARM, duffcopy and duffzero.
func copies() {
	table = other
	other = [64]int{}
	copy(bytes, bytes[number:])
}

func allocates() {
	inlined()
}

func inlined() {
	allocate() // the inlined call
}

//go:noinline
func allocate() {
	consume(new([1 << 20]byte)) // the allocation
}

//go:noinline
func consume(*[1 << 20]byte) {}

func storesPointer() {
	pointer = &table[number]
}

func startsGoroutine() {
	go ordinary()
}

func callsLinux() {
	syscall.RawSyscall(syscall.SYS_GETPID, 0, 0, 0)
}

func recurses() {
	even(number)
}

//go:noinline
func even(n int) bool { return n == 0 || odd(n-1) }

//go:noinline
func odd(n int) bool { return n != 0 && even(n-1) }

// deep calls shallow, and each has a frame of a little over 5000 bytes.
func deep() {
	var buffer [5000]byte
	buffer[number] = 1
	shallow()
	number = int(buffer[table[0]])
}

//go:noinline
func shallow() {
	var buffer [5000]byte
	buffer[number] = 1
	number = int(buffer[table[0]])
}

func callsHook() {
	hook()
}

// allocatesInSwitch is dense enough to get a jump table on amd64.
func allocatesInSwitch() {
	switch number {
	case 0:
		table[3]++
	case 1:
		table[5]--
	case 2:
		table[7] = 1
	case 3:
		table[9] = 2
	case 4:
		table[11] = 3
	case 5:
		table[13] = 4
	case 6:
		table[15] = 5
	case 7:
		table[17] = 6
	case 8:
		allocate()
	}
}

func allocatesAfterTrap() {
	trap()
	allocate()
}

func allocatesAfterExit() {
	exit()
	allocate()
}

func allocatesAfterReturn() {
	system()
	allocate()
}

// Each architecture has these in assembly.
func trap()
func exit()
func system()
func allocatesByTailJump()
func vector()
func garbage()
func pushesInLoop()
func switchesStack()
func runsOffEnd()
func returnsUnbalanced()
func callsConstant()
func callsVariable()
func callsEither()

var common = []func(){
	system, vector, garbage, pushesInLoop, switchesStack, runsOffEnd, returnsUnbalanced,
	callsConstant, callsVariable, callsEither,
}
