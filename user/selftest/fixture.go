//go:build metal

package main

import (
	"sync/atomic"
	"unsafe"

	"biglock/kernel/abi"
	"biglock/user/root"
	"biglock/user/rt"
	"biglock/user/selftest/internal/protocol"
	"biglock/user/sys"
)

// A test starts on core 0, above the threads that it makes. Those on its own
// core therefore run only while it waits.
const (
	testPriority   = 200
	helperPriority = 100
)

var (
	arena root.Arena
	self  sys.Thread // the running test's

	threads     [128]thread
	threadCount int
)

// A thread is one that the running test has made.
type thread struct {
	sys.Thread
	done atomic.Bool
	body closure
}

// A closure is a copy of what a func value points at: the address of the code,
// and then the variables that it captures, or their addresses. With no heap,
// the original is on the stack, where the next statement may overwrite it.
type closure [64]uintptr

func track(t sys.Thread) *thread {
	threads[threadCount] = thread{Thread: t}
	threadCount++
	return &threads[threadCount-1]
}

// prepare makes a suspended thread. The variables that body shares stay in the
// frame that declared them, which must be the test's own or outlast the thread.
func prepare(core, priority int, body func()) *thread {
	options := root.Options{Name: "helper", Core: core, Priority: priority, Handler: ending}
	t := track(must(arena.NewThread(options, runHelper, uintptr(threadCount))))
	t.body = *rt.At[closure](*(*uintptr)(unsafe.Pointer(&body)))
	return t
}

func runHelper(index uintptr) {
	t := &threads[index]
	body := &t.body
	(*(*func())(unsafe.Pointer(&body)))()
	t.done.Store(true)
}

// spawn starts a thread.
func spawn(core int, body func()) *thread {
	t := prepare(core, helperPriority, body)
	ok(t.Resume())
	return t
}

// blocked starts a thread, and returns once it has blocked or ended.
func blocked(core int, body func()) *thread {
	t := spawn(core, body)
	settle(core)
	return t
}

// settle returns once every other thread on a core has blocked. It queues
// behind them all, so it needs no guess at how long they take.
func settle(core int) {
	ok(self.SetPriority(0, abi.MaxPriority))
	ok(self.SetAffinity(core))
	ok(self.SetPriority(testPriority, abi.MaxPriority))
	ok(self.SetAffinity(0))
}

// nap gives the threads below the test a turn.
func nap() { sys.Sleep(200e3) }

func await(condition func() bool) {
	for !condition() {
		nap()
	}
}

// awaitChange waits for another thread to move a counter.
func awaitChange(counter *uintptr) {
	before := *counter
	await(func() bool { return *counter != before })
}

func (t *thread) join() { await(func() bool { return t.done.Load() }) }

// count is the body of a thread that never enters the kernel.
func count(counter *uintptr) {
	for ; ; sys.Pause() {
		*counter++
	}
}

// farCore is another core than the test's, if there is one.
func farCore() int { return root.Cores() - 1 }

// message fills in the calling thread's IPC buffer.
func message(label uintptr, words ...uintptr) *sys.Message { return rt.Buffer().Set(label, words...) }

func receive(e sys.Endpoint) *sys.Message {
	ok(e.Receive(rt.Buffer()))
	return rt.Buffer()
}

// serve answers calls as the peer answers protocol.Increment.
func serve(e sys.Endpoint) {
	for m := receive(e); ; ok(e.ReplyReceive(m)) {
		for i := range m.Body() {
			m.Words[i]++
		}
	}
}

// roundTrip checks one call to such a server.
func roundTrip(e sys.Endpoint, length uintptr) {
	m := rt.Buffer()
	m.Info = abi.MakeInfo(protocol.Increment, length)
	for i := range length {
		m.Words[i] = ^(length<<8 | i<<1)
	}
	ok(e.Call(m))
	equal(m.Info, abi.MakeInfo(protocol.Increment, length), "the reply's header")
	for i := range length {
		equal(m.Words[i], ^(length<<8|i<<1)+1, "a word of the reply")
	}
}

func slot() sys.Cap                     { return must(arena.Slot()) }
func newEndpoint() sys.Endpoint         { return must(arena.Endpoint()) }
func newNotification() sys.Notification { return must(arena.Notification()) }
func newFrame() sys.Frame               { return must(arena.Frame()) }

// restrict copies a capability, with fewer rights.
func restrict[T ~struct{ sys.Cap }](c T, rights abi.Rights) T {
	return T{must(arena.Copy(struct{ sys.Cap }(c).Cap, rights))}
}

func badged[T ~struct{ sys.Cap }](c T, badge uintptr) T {
	return T{must(arena.Mint(struct{ sys.Cap }(c).Cap, abi.AllRights, badge))}
}

// retype makes one object in a new slot.
func retype(u sys.Untyped, kind abi.Kind, bits int) sys.Cap {
	c := slot()
	ok(u.Retype(kind, bits, c, 1))
	return c
}

// addressableNode makes a CNode whose slots the test can address.
func addressableNode(which sys.Cap, bits int) sys.CNode {
	ok(arena.Retype(abi.KindCNode, bits, root.FirstLowSlot+which))
	return sys.CNode{Cap: root.FirstLowSlot + which}
}

func expectKind(c sys.Cap, want abi.Kind) { equal(must(c.Identify()).Kind, want, "the kind") }

func counters(core int) abi.Counters { return must(rt.System.Counters(rt.Buffer(), core)) }

// vacant is an address with no page table, in the test's space and in a peer's.
const vacant = 0x5000_0000

// view maps a frame for the test, and returns its words.
func view(f sys.Frame) *[abi.PageSize / abi.WordBytes]uintptr {
	return rt.At[[abi.PageSize / abi.WordBytes]uintptr](must(arena.Share(f, abi.Writable)))
}

func expectZeroes(words []uintptr) {
	var all uintptr
	for _, word := range words {
		all |= word
	}
	equal(all, 0, "the OR of the memory's words")
}

// A peer is a process that does as package protocol says.
type peer struct {
	root.Process
	requests, faults sys.Endpoint
}

func startPeer(core int) peer {
	p := peer{requests: newEndpoint(), faults: newEndpoint()}
	p.Process = must(arena.NewProcess(root.Options{Core: core, Priority: helperPriority, Handler: p.faults}, "peer"))
	ok(p.Give(protocol.Requests, p.requests.Cap, abi.Read))
	ok(track(p.Thread).Resume())
	return p
}

func (p peer) ask(label uintptr, words ...uintptr) uintptr {
	ok(p.requests.Call(message(label, words...)))
	return rt.Buffer().Words[0]
}

// tell makes a request, and does not wait for it to be done.
func (p peer) tell(label uintptr, words ...uintptr) { ok(p.requests.Send(message(label, words...))) }

func expectFault(m *sys.Message, want abi.Fault) {
	check(m.Has(abi.Faulted), "the message is a fault")
	if got := abi.Fault(m.Label()); got != want {
		fail("got ", got, " at pc ", rt.Hex(m.Words[abi.FaultPC]), ", want ", want)
	}
}

func expectPageFault(m *sys.Message, address uintptr, lacking abi.Access) {
	expectFault(m, abi.FaultPage)
	equal(m.Words[abi.FaultAddress], address, "the fault's address")
	equal(abi.Access(m.Words[abi.FaultDetail]), lacking, "the access lacking")
}
