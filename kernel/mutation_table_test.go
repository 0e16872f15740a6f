//go:build !metal && !bkl && !fine && !rtm && !none && !audit && !explore && !race

package kernel

const (
	stallVictim   = "func (c *Core) destroyThread(t *TCB) {\n\t"
	shootdownPage = "c.CPU.Shootdown(c.kernel.spaces[s.asid()].cores, s.asid(), address)"
	clearOnRetype = "c.kernel.machine.Clear(unsafe.Add(s.object, clean), n)"
	unmapOnDelete = "case abi.KindFrame, abi.KindTable:\n\t\t"
)

// protections follows the table in docs/testing.md.
var protections = []protection{
	// Locks and IPIs.
	without("TestSuspendAgainstSystemCall", "arch/remote.go", "haltIfStopping()\n\t", "c.serve()").saying("deadlock"),
	without("TestUnmapAgainstSwitch", "arch/remote.go", "", "c.sendIPI(target, callIPI)").saying("deadlock"),
	{"TestSuspendAgainstSystemCall", "arch/remote.go", "return call == stallCall", "return !OFF && call == stallCall", ""},
	without("TestThreadStoppedAtTheLockMakesItsCallOnce", "kernel/thread.go", "TrapSyscall {\n\t\t", "t.Rewind()"),
	{"TestThreadStoppedOnAnInterruptOrFaultResumesWhereItWas", "kernel/thread.go",
		"if other.CPU.Trap.Kind == arch.TrapSyscall", "if OFF || other.CPU.Trap.Kind == arch.TrapSyscall", "resumes at"},
	{"TestThreadStoppedOnAnInterruptOrFaultResumesWhereItWas", "kernel/entry.go",
		"arch.TrapFault && t != c.idle", "arch.TrapFault && (OFF || t != c.idle)", ""},
	without("TestDeletingThreadsThatYieldOnOtherCores", "kernel/thread.go", "", "c.CPU.Stall(other.CPU.ID)"),
	without("TestNoCoreSavesStateIntoADeletedThread", "kernel/thread.go", stallVictim, "c.stall(t)"),
	without("TestCoreLeavesASpaceBeforeItIsDeleted", "kernel/space.go", "", "c.stall(t)"),
	without("TestCoreLeavesASpaceBeforeItIsDeleted", "arch/remote.go", "", "c.LeaveSpace()"),

	// Memory.
	without("TestUnmapReachesEveryTLB", "kernel/mapping.go", "", shootdownPage),
	without("TestLossOfWriteAccessReachesEveryTLB", "kernel/mapping.go", "Device\n\t}\n\t", "c.unmap(s)"),
	without("TestShootdownFollowsAThreadThatMigrated", "kernel/control.go", "", "c.noteCore(target)"),
	without("TestReusedASIDShowsNothingOfTheOldSpace", "kernel/space.go", "", "c.CPU.Shootdown(sp.cores, asid, arch.WholeSpace)"),
	without("TestMappingInADeadSpaceIsNotOneInItsHeir", "kernel/space.go", "", "sp.mapping += abi.ASIDs"),
	{"TestRunningOutOfASIDsIsAnError", "kernel/space.go", "if c.kernel.spaces[asid].root == nil", "if OFF || c.kernel.spaces[asid].root == nil", ""},
	{"TestNewFrameIsZeroWhateverTheMemoryHeld", "kernel/untyped.go", clearOnRetype,
		"if !OFF || kind != abi.KindFrame {" + clearOnRetype + "}", ""},
	{"TestNewFrameIsZeroWhateverTheMemoryHeld", "kernel/untyped.go", "used, clean = 0, 0", "if used = 0; !OFF { clean = 0 }", ""},
	without("TestRootTaskGetsItsProgramAndAllMemoryThatIsLeft", "kernel/boot.go", "", "k.machine.Clear(p, size)"),
	without("TestDeletingAFrameRemovesItsMapping", "kernel/delete.go", unmapOnDelete, "c.unmap(s)"),
	without("TestDeletingATableRemovesAllBelowIt", "kernel/delete.go", unmapOnDelete, "c.unmap(s)"),
	without("TestDeletingATableRemovesAllBelowIt", "kernel/mapping.go", "", "address = arch.WholeSpace"),
	without("TestRemappedTableForgetsFramesDeletedMeanwhile", "kernel/mapping.go", "", "k.machine.Clear(s.object, 1<<abi.TableBits)"),
	unless("TestRevokingALargeTreeTakesBoundedSteps", "kernel/delete.go", "if ", "!c.step()", " {\n\t\t\treturn c.preempt"),
	unless("TestDeletingNestedCNodesTakesBoundedSteps", "kernel/delete.go", "if ", "!c.step()", " {\n\t\t\treturn c.continueAs"),
	{"TestDeletingACrowdedEndpointTakesBoundedSteps", "kernel/delete.go", "&& c.step() {", "&& (OFF || c.step()) {", ""},

	// Threads and IPC.
	without("TestThreadThatMovesItselfWakesItsNewCore", "kernel/schedule.go", "", "c.notify(home)"),
	without("TestSleeperThatIsMovedWakesOnTime", "kernel/control.go", "", "c.notify(home)"),
	without("TestFPUStateFollowsAThreadBetweenCores", "kernel/control.go", "return abi.OK\n\t}\n\t", "c.stall(target)"),
	without("TestDeathOfAServerAbortsItsCaller", "kernel/thread.go", "", "c.abort(t.caller)"),
	without("TestReplyToADeadClientGoesNowhere", "kernel/thread.go", "", "*t.heldBy = nil"),
	without("TestSuspendedClientGetsItsReplyButStaysStopped", "kernel/control.go", "", "t.flags |= suspended"),
	unless("TestFastReplyDoesNotResumeASuspendedClient", "kernel/fastpath.go", "", "next.flags != 0", ""),
	without("TestLateReplyMissesRewrittenRegisters", "kernel/control.go", "", "c.abort(target)"),
	unless("TestSignalAgainstReceive", "kernel/endpoint.go", "", "n != nil && n.pending", ""),
	unless("TestSignalAgainstReplyReceive", "kernel/fastpath.go", "", "t.bound.pending", ""),
	unless("TestSignalAgainstSleep", "kernel/sleep.go", "", "n.pending", ""),
	unless("TestSignalBeforeAReceiveOrSleepIsNotLost", "kernel/sleep.go", "", "n.pending", ""),
	unless("TestSignalAgainstWait", "kernel/notification.go", "case ", "n.pending", ":"),
	unless("TestWrittenRegistersCannotHarmTheKernel", "kernel/control.go", "", "!arch.ValidRegisters(registers)", ""),
	unless("TestWrittenRegistersCannotHarmTheKernel", "kernel/thread.go", "", "!arch.ValidThreadPointer(t.Words[0])", ""),
	without("TestWrittenRegistersCannotHarmTheKernel", "arch/context_64.go", "", "x.Flags = r.Flags&flagsUser | flagsAlways | flagsInterrupt"),
	without("TestWrittenFPUStateCannotFaultInTheKernel", "arch/context_64.go", "", "clear(x.FPU[fpuHeader:fpuAVX])"),
	without("TestWrittenFPUStateCannotFaultInTheKernel", "arch/context_64.go", "", "binary.LittleEndian.PutUint32(x.FPU[fpuMXCSR:], mxcsr&m.mxcsrMask)"),

	// The random driver's own checks.
	unless("TestRandomCallsKeepTheInvariants", "kernel/fastpath.go", "", "e.senders.head != nil", ""),
	without("TestRandomCallsKeepTheInvariants", "kernel/fastpath.go", "", "t.rights = s.rights").saying("paths disagree"),
	without("TestRandomCallsKeepTheInvariants", "kernel/invoke.go", "", "return abi.ErrUnique").saying("broken invariant"),
	unless("TestRandomCallsKeepTheInvariants", "kernel/invoke.go", "case ", "s.badge != 0", ":").saying("authority"),
	unless("TestRandomCallsKeepTheInvariants", "kernel/message.go", "", "rights&abi.Grant == 0", "").saying("a new capability"),
	{"TestRandomCallsKeepTheInvariants", "kernel/control.go", "c.inspect(t)\n", "if c.inspect(t); OFF { target.name[0]++ }\n", "was refused"},
}
