//go:build metal

package main

import (
	"biglock/kernel/abi"
	"biglock/user/root"
	"biglock/user/rt"
	"biglock/user/sys"
)

// The big lock is held for one kernel entry at a time, and a long operation takes
// many. User mode cannot time one of them alone. So each operation here is set up
// to fill all its entries alike, with its most costly kind of step, and its time is
// divided by the entries that the kernel counted. The figure includes the stubs,
// which run outside the lock.
var longOperations = [...]struct {
	name string
	once func() result
}{
	{"clear", clearMemory},
	{"retype", retypeThreads},
	{"revoke-frames", revokeFrames},
	{"revoke-threads", revokeThreads},
	{"delete-cnode", deleteCNode},
	{"delete-endpoint", deleteEndpoint},
	{"cancel-sends", cancelSends},
	{"wake-sleepers", wakeSleepers},
	{"long-message", sendLongMessage},
	{"assign-asid", assignLastASID},
}

// victims is how many objects an operation works through. That takes so many
// entries that a last one with less to do hardly lowers the mean.
const victims = 1024

func longestEntries() {
	for i := range longOperations {
		operation := &longOperations[i]
		repeat(func() result {
			r := operation.once()
			cleanUp()
			return r
		}, 1, "/op=", operation.name)
	}
}

// perEntry times an operation, and counts its kernel entries.
func perEntry(operation func() error) result {
	sys.Sleep(abi.TimeSlice) // start a new slice, so that no tick is due soon
	first := counters(0).Entries
	timed(func() error { return nil })
	second := counters(0).Entries
	elapsed := timed(operation)
	own := second - first // the entries that are the meter's, and perhaps a tick
	return result{uint64(max(counters(0).Entries-second, own+1) - own), elapsed}
}

func requireKind(c sys.Cap, want abi.Kind) {
	got := rt.Must(c.Identify()).Kind
	require(got == want, "slot ", rt.Hex(c), " holds kind ", uint8(got), ", and not ", uint8(want))
}

// retype makes count objects of one size in new memory.
func retype(kind abi.Kind, bits, count int) result {
	memory, first := rt.Must(scratch.Untyped(abi.LargePageBits)), rt.Must(scratch.Slots(count))
	r := perEntry(func() error { return memory.Retype(kind, bits, first, count) })
	requireKind(first+sys.Cap(count-1), kind)
	return r
}

func clearMemory() result { return retype(abi.KindFrame, abi.LargePageBits, 1) }

// retypeThreads finds the last entry of a retype, which clears a full share of
// memory and then makes every object. Small CNodes fit in just that entry. Threads
// need earlier ones too, so what they cost beyond CNodes of their size is added.
func retypeThreads() result {
	const shareBits, countBits = 14, 7
	small := retype(abi.KindCNode, shareBits-countBits-abi.SlotBits, abi.MaxRetype).nanoseconds
	large := retype(abi.KindCNode, abi.ThreadBits-abi.SlotBits, abi.MaxRetype).nanoseconds
	threads := retype(abi.KindThread, 0, abi.MaxRetype).nanoseconds
	return result{1, small + threads - min(large, threads)}
}

// mapCopies maps a frame count times into the root task's space, from slots that
// are stride apart.
func mapCopies(frame sys.Frame, first, stride, count sys.Cap) {
	for i := range count {
		c := sys.Frame{Cap: first + i*stride}
		rt.Check(frame.Copy(c.Cap, abi.AllRights))
		rt.Check(scratch.Map(c, root.Space, pagesAddress+uintptr(i)*abi.PageSize, abi.ReadOnly))
	}
}

// requireUnmapped checks that the addresses of mapCopies are free again.
func requireUnmapped(frame sys.Frame) {
	for i := range uintptr(victims) {
		err := frame.Map(root.Space, pagesAddress+i*abi.PageSize, abi.ReadOnly)
		require(err == nil, "page ", i, " is not free: ", err)
		rt.Check(frame.Unmap())
	}
}

func revokeFrames() result {
	frame := rt.Must(scratch.Frame())
	mapCopies(frame, rt.Must(scratch.Slots(victims)), 1, victims)
	r := perEntry(frame.Revoke)
	requireUnmapped(frame)
	return r
}

func revokeThreads() result {
	memory, first := rt.Must(scratch.Untyped(abi.ThreadBits+10)), rt.Must(scratch.Slots(victims))
	for slot := first; slot < first+victims; slot++ {
		t := sys.Thread{Cap: slot}
		rt.Check(memory.Retype(abi.KindThread, 0, slot, 1))
		rt.Check(t.Configure(root.CNode, root.Space, sys.Endpoint{}))
	}
	r := perEntry(memory.Revoke)
	for slot := first; slot < first+victims; slot++ {
		requireKind(slot, abi.KindEmpty)
	}
	return r
}

// deleteCNode spaces mapped frames out so that each step of the deletion passes
// over as many empty slots as it may, and then unmaps a page.
func deleteCNode() result {
	const bits, stride = 14, 15
	node, frame := sys.CNode{Cap: doomedNode}, rt.Must(scratch.Frame())
	rt.Check(scratch.Retype(abi.KindCNode, bits, node.Cap))
	mapCopies(frame, node.Slot(stride), stride, 1<<bits/stride)
	r := perEntry(node.Delete)
	requireUnmapped(frame)
	return r
}

// queueSenders returns an endpoint on which the whole crowd is blocked.
func queueSenders() sys.Endpoint {
	endpoint := rt.Must(scratch.Endpoint())
	for range victims {
		crowd.add(order{call: abi.SysSend, cap: endpoint.Cap}, 0, backgroundPriority)
	}
	settle()
	return endpoint
}

func requireAborted() {
	settle()
	for i := range crowd.count {
		require(abi.Error(crowd.orders[i].status) == abi.ErrAborted, "the send of thread ", i, " was not aborted")
	}
}

func deleteEndpoint() result {
	r := perEntry(queueSenders().Delete)
	requireAborted()
	return r
}

func cancelSends() result {
	endpoint := queueSenders()
	r := perEntry(func() error { return endpoint.CancelSends(0) })
	requireAborted()
	return r
}

// sleepMargin is how far ahead the sleepers' deadline is set. It grows until they
// can all fall asleep in time.
var sleepMargin uint64 = 8e6

// wakeSleepers times the timer's interrupts, when some of a full heap of sleepers
// are due at once. The root task is due just after them.
func wakeSleepers() result {
	for i := range maxCrowd - victims - 1 {
		crowd.add(sleepUntil(distantFuture+scatter(i)), 0, backgroundPriority)
	}
	settle()
	first := crowd.count
	for range victims {
		crowd.add(order{}, 0, backgroundPriority)
	}
	deadline := sys.Now() + sleepMargin
	for i := first; i < crowd.count; i++ { // none has run yet
		crowd.orders[i].order = sleepUntil(deadline - scatter(i)%64)
	}
	settle()
	sys.SleepUntil(deadline - sleepMargin/8)

	// This one keeps those that have woken from entering the kernel.
	crowd.add(order{}, 0, workPriority)
	before := counters(0).Entries
	if sys.Now() >= deadline-64 {
		sleepMargin *= 2
		return result{}
	}
	sys.SleepUntil(deadline + 1)
	elapsed := sys.Now() - deadline
	const ownEntries = 4 // since the counters were read
	entries := counters(0).Entries - before - ownEntries

	rt.Check(crowd.thread(crowd.count - 1).Suspend())
	woken := crowd.orders[crowd.count-1].turns
	if woken == 0 { // the deadline passed before the root task slept, so it did not queue behind the others
		sleepMargin *= 2
		return result{}
	}
	settle()
	woken = crowd.turns() - woken
	require(woken == victims, woken, " sleepers woke, and not ", victims)
	return result{uint64(entries), elapsed}
}

func sendLongMessage() result {
	const offset = abi.LargePageSize - abi.BufferBytes // past the orders
	endpoint := rt.Must(scratch.Endpoint())
	crowd.add(order{call: abi.SysReceive, cap: endpoint.Cap}, 0, backgroundPriority)
	rt.Check(crowd.thread(0).SetBuffer(crowd.frame, offset))
	settle()
	m := rt.Buffer()
	r := perEntry(func() error {
		m.Info, m.Words[abi.MaxWords-1] = abi.MakeInfo(0, abi.MaxWords), 1
		return endpoint.TrySend(m)
	})
	require(rt.At[abi.Buffer](ordersAddress + offset).Words[abi.MaxWords-1] == 1, "the last word did not arrive")
	return result{1, r.nanoseconds}
}

// assignLastASID makes the kernel search all the identifiers for the free one.
func assignLastASID() result {
	var last sys.Space
	for {
		space, err := scratch.Space()
		if err == abi.ErrNoASID {
			rt.Check(last.Delete())
			return result{1, perEntry(func() error { return root.ASIDs.Assign(space) }).nanoseconds}
		}
		last = rt.Must(space, err)
	}
}
