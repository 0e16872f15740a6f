//go:build metal

package main

import (
	"unsafe"

	"biglock/kernel/abi"
	"biglock/user/root"
	"biglock/user/rt"
	"biglock/user/sys"
)

const maxCrowd = 10_000

// bareThreads are threads that cost only a TCB. They have no stack, and all run
// one short routine in assembly, which obeys an order. They share an address
// space that holds just that routine and the orders, and use the root task's CNode.
type bareThreads struct {
	count  int
	space  sys.Space
	frame  sys.Frame // holds the orders
	orders *[maxCrowd]paddedOrder
}

var crowd bareThreads

// An order is a system call to make again and again. The thread sleeps for good
// once the call fails.
type order struct {
	call  abi.Syscall // or 0, to spin in user mode
	cap   sys.Cap
	words [2]uintptr
	limit uintptr // if not 0, it also stops after so many turns

	// The thread writes these.
	started uintptr
	turns   uintptr
	status  uintptr // an abi.Error
}

// A paddedOrder has a cache line to itself.
type paddedOrder struct {
	_ [64 - unsafe.Sizeof(order{})]byte
	order
}

// obeyAddress is the routine's. It takes an order in Words[0], and can be moved.
var obeyAddress uintptr

// These are for the assembly.
const (
	sysSleep  = abi.SysSleep
	obeyBytes = 128 // at most
)

// distantFuture is a deadline that no benchmark lives to see.
const distantFuture = 1 << 62

func sleepUntil(deadline uint64) order {
	o := order{call: abi.SysSleep, limit: 1}
	o.words[0], o.words[1] = abi.TimeToWords(deadline)
	return o
}

// scatter shuffles numbers, so that deadlines do not arrive in order.
func scatter(i int) uint64 { return uint64(i) * 7919 % 10_007 }

// open makes the address space, unless there is one.
func (b *bareThreads) open() {
	if b.orders != nil {
		return
	}
	b.frame = sys.Frame{Cap: rt.Must(scratch.Object(abi.KindFrame, abi.LargePageBits))}
	b.space = rt.Must(scratch.Space())
	rt.Check(scratch.Retype(abi.KindCNode, 14, crowdNode))
	rt.Check(scratch.MapCopy(b.frame, b.space, ordersAddress, abi.Writable))
	rt.Check(scratch.MapCopy(b.frame, root.Space, ordersAddress, abi.Writable))
	b.orders = rt.At[[maxCrowd]paddedOrder](ordersAddress)

	code := rt.Must(scratch.Frame())
	rt.Check(scratch.Map(code, root.Space, codeAddress, abi.Writable))
	*rt.At[[obeyBytes]byte](codeAddress) = *rt.At[[obeyBytes]byte](obeyAddress)
	rt.Check(code.Unmap())
	rt.Check(code.MaintainCache(abi.SyncCode, 0, obeyBytes))
	rt.Check(scratch.Map(code, b.space, codeAddress, abi.Executable))
}

func (*bareThreads) thread(i int) sys.Thread {
	return sys.Thread{Cap: sys.CNode{Cap: crowdNode}.Slot(abi.Cap(1 + i))}
}

// add starts a thread, and returns the order that it works from.
func (b *bareThreads) add(o order, core, priority int) *order {
	b.open()
	t, shared := b.thread(b.count), &b.orders[b.count].order
	*shared = o
	b.count++

	registers := abi.Registers{PC: codeAddress}
	registers.Words[0] = uintptr(unsafe.Pointer(shared))
	rt.Check(scratch.Retype(abi.KindThread, 0, t.Cap))
	rt.Check(t.Configure(root.CNode, b.space, sys.Endpoint{}))
	rt.Check(t.SetPriority(priority, 0))
	if core != 0 {
		rt.Check(t.SetAffinity(core))
	}
	rt.Check(t.WriteRegisters(rt.Buffer(), &registers))
	rt.Check(t.Resume())
	return shared
}

// awaitTurns waits until each thread has had a further turn.
func (b *bareThreads) awaitTurns() {
	for i := range b.count {
		turnsBefore[i] = b.orders[i].turns
	}
	for i := range b.count {
		for o := &b.orders[i]; o.turns == turnsBefore[i]; sys.Sleep(pollInterval) {
			require(o.status == 0, "the call of thread ", i, " failed: ", abi.Error(o.status))
		}
	}
}

// turnsBefore belongs to awaitTurns, and is too large for its stack.
var turnsBefore [maxCrowd]uintptr

// turns adds up all the threads' turns.
func (b *bareThreads) turns() (sum uintptr) {
	for i := range b.count {
		sum += b.orders[i].turns
	}
	return sum
}

func (b *bareThreads) stop() {
	for i := range b.count {
		rt.Check(b.thread(i).Suspend())
	}
}
