//go:build !metal

package main

import (
	"fmt"
	"unsafe"

	"biglock/arch"
	"biglock/kernel"
	"biglock/kernel/abi"
)

const (
	memoryBytes = 64 << 20
	rootEntry   = 0x40_0000

	// The root task builds a model. It yields only to threads that block at once.
	blockerPriority = 200
	rootPriority    = 150
	workPriority    = 100

	// apart keeps two cores' data out of one pair of lines, which x86 fetches together.
	apart = 2 * arch.CacheLine
)

// A model is a kernel on a model machine. It is large enough for the allocator to
// start it on a page. It is set up through system calls alone, and a call that
// fails is a bug here or in the kernel, so it panics.
type model struct {
	kernel kernel.Kernel
	_      [apart - unsafe.Sizeof(kernel.Kernel{})%apart]byte
	cores  [arch.MaxCores]struct {
		kernel.Core
		_ [apart - unsafe.Sizeof(kernel.Core{})%apart]byte
	}

	machine *arch.Machine
	untyped abi.Cap // the largest block
	next    abi.Cap // the root task's first empty slot
}

// boot returns a model whose root task is running on core 0.
func boot(cores int) *model {
	m := &model{machine: arch.NewMachine(cores, memoryBytes)}
	m.machine.Lockstep = true
	b := &kernel.Boot{Board: "host", RootEntry: rootEntry}
	b.RAM.Add(0, memoryBytes)
	for id := range cores {
		m.cpu(id).Init(m.machine, arch.CoreID(id))
	}
	m.kernel.Init(m.cpu(0), b)
	for id := range cores {
		m.kernel.AddCore(m.cpu(0), &m.cores[id].Core)
	}
	for id := cores - 1; id >= 0; id-- {
		m.cpu(id).Start()
	}

	address, _ := m.cpu(0).Translate(abi.RootBootInfo, abi.ReadOnly)
	info := (*abi.BootInfo)(m.machine.Pointer(address))
	var largest uint8
	for i, block := range info.Untyped[:info.UntypedCount] {
		if block.Bits > largest {
			largest, m.untyped = block.Bits, info.FirstUntyped+abi.Cap(i)
		}
	}
	m.next = info.FirstFree
	m.invoke(abi.RootThread, abi.OpSetPriority, rootPriority, abi.MaxPriority)
	return m
}

func (m *model) cpu(id int) *arch.CPU { return &m.cores[id].CPU }

// enter has a core's current thread make a system call, and returns that thread.
func enter(cpu *arch.CPU, call abi.Syscall, c abi.Cap, label uintptr, words ...uintptr) *arch.Context {
	t := cpu.Context
	t.Call, t.Cap, t.Info = uintptr(call), uintptr(c), abi.MakeInfo(label, uintptr(len(words)))
	copy(t.Words[:], words)
	cpu.Syscall()
	return t
}

// invoke does an operation as the root task.
func (m *model) invoke(c abi.Cap, op abi.Op, words ...uintptr) {
	root := enter(m.cpu(0), abi.SysInvoke, c, uintptr(op), words...)
	for root.Call == uintptr(abi.SysInvoke) { // it was preempted
		m.cpu(0).Syscall()
	}
	if status := abi.Error(root.Call); status != abi.OK {
		panic(fmt.Sprintf("operation %#x on slot %d: %v", op, c, status))
	}
}

func (m *model) create(kind abi.Kind, bits uintptr) abi.Cap {
	m.invoke(m.untyped, abi.OpRetype, uintptr(kind), bits, uintptr(m.next), 1)
	m.next++
	return m.next - 1
}

// spawn starts a thread.
func (m *model) spawn(node, space abi.Cap, core int, priority uintptr) {
	t := m.create(abi.KindThread, 0)
	m.invoke(t, abi.OpConfigure, uintptr(node), uintptr(space), uintptr(abi.Null))
	m.invoke(t, abi.OpSetPriority, priority, 0)
	m.invoke(t, abi.OpSetAffinity, uintptr(core))
	m.invoke(t, abi.OpResume)
}

// endpointSlot is where a process has its endpoint.
const endpointSlot = 1

// spawnPair starts two processes on a core, with an endpoint between them.
func (m *model) spawnPair(core int) {
	const window = abi.NodeLimit - 1 // a slot from which a CNode can be filled
	endpoint := m.create(abi.KindEndpoint, 0)
	for range 2 {
		space, node := m.create(abi.KindSpace, 0), m.create(abi.KindCNode, 6)
		m.invoke(abi.RootASIDs, abi.OpAssignASID, uintptr(space))
		m.invoke(node, abi.OpCopy, uintptr(window), uintptr(abi.AllRights))
		m.invoke(endpoint, abi.OpCopy, uintptr(abi.In(window, endpointSlot)), uintptr(abi.Read|abi.Write))
		m.invoke(window, abi.OpDelete)
		m.spawn(node, space, core, workPriority)
	}
}

// populate starts threads on core 0, of which a third are blocked on an endpoint,
// a third are asleep, and the rest are ready at low priorities.
func (m *model) populate(threads int) {
	endpoint := m.create(abi.KindEndpoint, 0)
	for i := range threads {
		if i%3 == 0 {
			m.spawn(abi.RootCNode, abi.RootSpace, 0, uintptr(1+i%(workPriority-1)))
			continue
		}
		root := m.cpu(0).Context
		m.spawn(abi.RootCNode, abi.RootSpace, 0, blockerPriority)
		if i%3 == 1 {
			enter(m.cpu(0), abi.SysReceive, endpoint, 0)
		} else {
			sleep(m.cpu(0), uint64(1+i*7919%10_007)) // the model's clock stays at 0
		}
		if m.cpu(0).Context != root {
			panic("a thread that should have blocked is running")
		}
	}
}

func sleep(cpu *arch.CPU, deadline uint64) {
	low, high := abi.TimeToWords(deadline)
	enter(cpu, abi.SysSleep, abi.Null, 0, low, high)
}

// start puts the root task to sleep, and leaves each core in the first thread of
// its pair. From here on, each core may have a goroutine of its own.
func (m *model) start() {
	sleep(m.cpu(0), abi.Forever)
	for id := range m.machine.Cores {
		for m.cpu(id).Poll() {
		}
	}
	m.machine.Lockstep = false
}
