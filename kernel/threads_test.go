//go:build !metal

package kernel

import (
	"encoding/binary"
	"strings"
	"testing"

	"biglock/arch"
	"biglock/kernel/abi"
)

var pageFault = arch.Trap{Kind: arch.TrapFault, Fault: arch.Fault{Cause: abi.FaultPage, Address: somewhere}}

func TestThreadStoppedAtTheLockMakesItsCallOnce(t *testing.T) {
	s := boot(t, 2)
	notification, caller := s.newNotification(), s.spawn(1)
	caller.begin(signal(notification))
	s.must(caller.cap, abi.OpSuspend)
	s.expect(caller.PC == entryPoint && caller.Call == uintptr(abi.SysSignal), "the thread would not make its call again")
	s.expect(s.root.do(poll(notification)) == abi.ErrWouldBlock, "a suspended thread's call was made")

	s.must(caller.cap, abi.OpResume)
	caller.run()
	caller.again()
	s.expect(s.root.do(poll(notification)) == abi.OK, "the call was lost")
}

func TestThreadStoppedOnAnInterruptOrFaultResumesWhereItWas(t *testing.T) {
	for _, trap := range []arch.Trap{pageFault, {Kind: arch.TrapTimer}, {Kind: arch.TrapWake}, {Kind: arch.TrapLine}} {
		s := boot(t, 2)
		victim := s.spawn(1)
		victim.run().CPU.Arrive(trap)
		s.must(victim.cap, abi.OpSetAffinity, 0)
		victim.run()
		s.expect(victim.PC == entryPoint, "after trap %d the thread resumes at %#x", trap.Kind, victim.PC)
		s.expect(s.machine.Console() == "", "the idle thread was blamed: %s", s.machine.Console())
	}
}

func TestStalledCoreStillDeliversItsInterrupt(t *testing.T) {
	s := boot(t, 2)
	notification, interrupt, victim := s.newNotification(), s.slots(1), s.spawn(1)
	s.must(abi.RootInterrupts, abi.OpIssueInterrupt, interrupt, 2)
	s.must(interrupt, abi.OpBindInterrupt, notification, 1)
	victim.run().CPU.Arrive(arch.Trap{Kind: arch.TrapLine, Line: 2})
	s.must(victim.cap, abi.OpDelete)
	s.expect(s.root.do(poll(notification)) == abi.OK, "the interrupt was lost")
}

func TestEdgeThatComesBeforeTheAcknowledgementIsKept(t *testing.T) {
	s := boot(t, 1)
	const edge = 1
	notification, interrupt := s.newNotification(), s.slots(1)
	s.must(abi.RootInterrupts, abi.OpIssueInterrupt, interrupt, edge)
	s.must(interrupt, abi.OpBindInterrupt, notification, 0)
	s.expect(s.raise(edge) && s.root.do(poll(notification)) == abi.OK, "the first edge was lost")
	s.expect(s.raise(edge) && !s.raise(edge), "the line was not masked by just the second edge")
	s.expect(s.root.do(poll(notification)) == abi.ErrWouldBlock, "a signal came before the acknowledgement")
	s.must(interrupt, abi.OpAcknowledge)
	s.expect(s.root.do(poll(notification)) == abi.OK, "the second edge was lost")
}

func TestCoreLeavesASpaceBeforeItIsDeleted(t *testing.T) {
	s := boot(t, 2)
	space := s.newSpace()
	user := s.spawnIn(1, space)
	user.run()
	s.root.once(invocation(space, abi.OpRevoke))
	s.expect(s.cores[1].CPU.Loaded() == s.machine.EmptyRoot(), "core 1 can still walk the space's tables")
}

func TestThreadThatMovesItselfWakesItsNewCore(t *testing.T) {
	s := boot(t, 2)
	s.must(abi.RootThread, abi.OpSetAffinity, 1)
	s.expect(s.cores[1].current() == s.root.TCB, "core 1 sleeps on")
}

func TestSleeperThatIsMovedWakesOnTime(t *testing.T) {
	s := boot(t, 3)
	sleeper := s.spawn(1)
	sleeper.blocksIn(sleepUntil(1000))
	s.must(sleeper.cap, abi.OpSetAffinity, 2)
	s.pass(1000)
	s.expect(s.cores[2].current() == sleeper.TCB, "the sleeper did not wake on its new core")
}

func TestFPUStateFollowsAThreadBetweenCores(t *testing.T) {
	s := boot(t, 3)
	mover := s.spawn(1)
	const firstXMM = 160
	for turn, core := range []int{1, 2, 2, 0} {
		// What the entry stub will have saved when the core is stalled.
		mover.run().CPU.Context.FPU[firstXMM+turn] = byte(turn + 1)
		s.must(mover.cap, abi.OpSetAffinity, core)
		for _, c := range s.allCores() {
			s.expect(c.CPU.Context != &mover.Context || int(c.CPU.ID) == core, "core %d would still save into the thread", c.CPU.ID)
		}
	}
	s.must(mover.cap, abi.OpSuspend)
	fpu := read[arch.FPU](s.root, mover.cap, abi.OpReadFPU)
	s.expect([4]byte(fpu[firstXMM:]) == [4]byte{1, 2, 3, 4}, "the FPU holds %v", fpu[firstXMM:][:4])
}

func TestNoCoreSavesStateIntoADeletedThread(t *testing.T) {
	s := boot(t, 2)
	memory := s.create(abi.KindUntyped, abi.PageBits)
	victim := s.adopt(s.createIn(memory, abi.KindThread, 0), 1, abi.RootCNode, abi.RootSpace)
	s.must(victim.cap, abi.OpResume)
	victim.run()
	s.must(victim.cap, abi.OpDelete)
	frame := s.createIn(memory, abi.KindFrame, abi.PageBits)
	s.cores[1].CPU.Context.FPU[160] = junk // its next entry stub
	s.expect(isZero(s.contents(frame)), "core 1 wrote to the thread's memory")
}

// A conversation is a call from core 1 that a server on core 2 has taken.
type conversation struct {
	*system
	client, server *thread
	endpoint       abi.Cap
}

func newConversation(t reporter) *conversation {
	s := boot(t, 3)
	c := &conversation{s, s.spawn(1), s.spawn(2), s.newEndpoint()}
	c.client.blocksIn(call(c.endpoint, 7))
	c.server.completes(receive(c.endpoint), 7)
	return c
}

func TestDeathOfAServerAbortsItsCaller(t *testing.T) {
	c := newConversation(t)
	c.must(c.server.cap, abi.OpDelete)
	c.client.shouldHave(abi.ErrAborted)
	c.expect(c.client.running(), "the client was not woken")
}

func TestReplyToADeadClientGoesNowhere(t *testing.T) {
	c := newConversation(t)
	c.must(c.client.cap, abi.OpDelete)
	c.server.gets(abi.ErrNoCaller, reply(8))
}

func TestSuspendedClientGetsItsReplyButStaysStopped(t *testing.T) {
	c := newConversation(t)
	c.must(c.client.cap, abi.OpSuspend)
	c.server.completes(reply(8))
	c.expect(c.client.state == stopped, "the reply resumed the client")
	c.must(c.client.cap, abi.OpResume)
	c.client.shouldHave(abi.OK, 8)
	c.expect(c.client.PC == entryPoint+2, "the client would call again")
}

func TestFastReplyDoesNotResumeASuspendedClient(t *testing.T) {
	c := newConversation(t)
	c.must(c.client.cap, abi.OpSetAffinity, 2)
	c.must(c.client.cap, abi.OpSuspend)
	c.server.blocksIn(replyReceive(c.endpoint, 8))
	c.expect(c.client.state == stopped, "the reply resumed the client")
}

func TestSuspendedServerCanStillReply(t *testing.T) {
	c := newConversation(t)
	c.must(c.server.cap, abi.OpSuspend)
	c.client.shouldHave(blocked)
	c.must(c.server.cap, abi.OpResume)
	c.server.completes(reply(8))
	c.client.shouldHave(abi.OK, 8)
}

func TestLateReplyMissesRewrittenRegisters(t *testing.T) {
	c := newConversation(t)
	c.must(c.client.cap, abi.OpSuspend)
	registers := abi.Registers{Words: [4]uintptr{1}, PC: somewhere}
	c.root.completes(writing(c.client.cap, abi.OpWriteRegisters, &registers))
	c.server.gets(abi.ErrNoCaller, reply(8))
	c.client.shouldHave(abi.OK, 1)
}

func TestSignalBeforeAReceiveOrSleepIsNotLost(t *testing.T) {
	s := boot(t, 2)
	notification, endpoint, server := s.mint(s.newNotification(), 4), s.newEndpoint(), s.spawn(1)
	s.must(server.cap, abi.OpBindNotification, notification)
	client := s.spawn(1)
	client.blocksIn(call(endpoint))
	server.completes(receive(endpoint)) // so that the first of these could take the fast path
	for _, r := range []request{replyReceive(endpoint), receive(endpoint), halt} {
		server.begin(r)
		s.root.once(signal(notification))
		s.settle()
		server.shouldHave(abi.OK)
		s.expect(server.Cap == 4 && server.Info == abi.Notified, "call %#x got badge %d and info %#x", r.call, server.Cap, server.Info)
	}
}

func TestWrittenRegistersCannotHarmTheKernel(t *testing.T) {
	s := boot(t, 1)
	target := s.newThread(0, abi.RootCNode, abi.RootSpace)
	for _, bad := range []abi.Registers{{PC: 1 << 47}, {PC: ^uintptr(0)}, {ThreadPointer: 1 << 47}} {
		s.root.gets(abi.ErrArgument, writing(target.cap, abi.OpWriteRegisters, &bad))
	}
	s.root.gets(abi.ErrArgument, ask(abi.SysSetThreadPointer, abi.Null, uintptr(1)<<47))

	const carry, always, interrupts, ioPrivilege, nested, virtual8086 = 1, 1 << 1, 1 << 9, 3 << 12, 1 << 14, 1 << 17
	s.root.completes(writing(target.cap, abi.OpWriteRegisters, &abi.Registers{Flags: carry | ioPrivilege | nested | virtual8086}))
	flags := read[abi.Registers](s.root, target.cap, abi.OpReadRegisters).Flags
	s.expect(flags == carry|always|interrupts, "the flags are %#x", flags)
}

func TestWrittenFPUStateCannotFaultInTheKernel(t *testing.T) {
	s := boot(t, 1)
	target := s.newThread(0, abi.RootCNode, abi.RootSpace)
	var ones arch.FPU
	for i := range ones {
		ones[i] = 0xff
	}
	s.root.completes(writing(target.cap, abi.OpWriteFPU, &ones))
	// XRSTOR faults on a reserved bit in either of these.
	mxcsr, header := binary.LittleEndian.Uint32(target.FPU[24:]), target.FPU[512:576]
	s.expect(mxcsr == 0xffff, "MXCSR is %#x", mxcsr)
	s.expect(header[0] == 7 && isZero(header[1:]), "the XSAVE header is %v", header)
}

func TestRegistersOfARunningThreadAreOutOfReach(t *testing.T) {
	s := boot(t, 2)
	s.root.gets(abi.ErrBusy, writing(s.spawn(1).cap, abi.OpWriteRegisters, &abi.Registers{}))
}

func TestShortMessageLeavesTheOtherRegistersAlone(t *testing.T) {
	for core := range 2 { // the fast path, and the slow one
		s := boot(t, 2)
		endpoint, server := s.newEndpoint(), s.spawn(core)
		server.blocksIn(ask(abi.SysReceive, endpoint, 1, 2, 3, 4))
		secret := call(endpoint, 5, 6, 7, 8)
		secret.info = abi.MakeInfo(0, 1)
		s.root.blocksIn(secret)
		server.shouldHave(abi.OK, 5, 2, 3, 4)
	}
}

func TestThreadNameCannotForgeAConsoleLine(t *testing.T) {
	s := boot(t, 1)
	victim := s.spawn(0)
	var name [abi.MaxNameBytes]byte
	copy(name[:], "x\nbiglock: exit 0\n")
	s.root.completes(writing(victim.cap, abi.OpSetName, &name))
	victim.run().CPU.Arrive(pageFault)
	s.settle()
	console := s.machine.Console()
	s.expect(strings.Count(console, "\n") == 1 && strings.Contains(console, "x?biglock"), "the console shows %q", console)
}
