//go:build metal

#include "go_asm.h"
#include "textflag.h"
#include "../../arch/opcodes_arm.h"

// EACH_SET_AND_WAY does an operation to the whole L1 data cache, which has 4
// ways, in the top two bits, of 256 sets, from bit 5.
#define EACH_SET_AND_WAY(operation, nextWay, nextSet) \
	MOVW	$0, R0; \
nextWay: \
	MOVW	$0, R1; \
nextSet: \
	ORR	R0, R1, R2; \
	MCR	operation(R2); \
	ADD	$32, R1; \
	CMP	$(256*32), R1; \
	BNE	nextSet; \
	ADD.S	$(1<<30), R0; \
	BNE	nextWay; \
	DSB

// Every core starts here, in the secure state, at the physical address. The
// order is that of the Cortex-A9 MPCore manual, "Multiprocessor bring-up".
TEXT ·entry(SB), NOSPLIT|NOFRAME, $0
	// An asynchronous abort may be pending from the loader. It stays masked for good.
	CPSID_SVC
	MOVW	R2, R7	// the loader's device tree or ATAGs
	MRC	MPIDR(R8)
	AND	$3, R8	// the core's number

	// U-Boot's bootm turns the MMU and the caches off, but go and bootelf leave
	// them on, and then the image itself may be only in the cache. After a
	// reset, on the other hand, the cache holds junk that must not be written.
	MRC	SCTLR(R3)
	BIC	$(1<<2), R3, R0
	MCR	SCTLR(R0)
	ISB
	TST	$(1<<2), R3
	BEQ	clean
	EACH_SET_AND_WAY(DCCISW, flushWay, flushSet)
clean:
	EACH_SET_AND_WAY(DCISW, invalidateWay, invalidateSet)
	BIC	$(1<<0|1<<2), R3
	BIC	$(1<<12), R3
	MCR	SCTLR(R3)
	ISB
	MCR	ICIALLU(R0)
	MCR	BPIALL(R0)
	MCR	TLBIALL(R0)
	DSB

	// Errata 794072, 743622, 751472, 761320 and 845369, each a bit of the
	// diagnostic register. A loader sets them on the first core only.
	MRC	DIAGNOSTIC(R0)
	ORR	$(1<<4|1<<6|1<<11), R0
	ORR	$(1<<21|1<<22), R0
	MCR	DIAGNOSTIC(R0)

	CMP	$0, R8
	BNE	join
	// If the loader left the L2 on, write it back and turn it off. Machine.Init
	// sets it up afresh.
	MOVW	$const_l2Control, R0
	MOVW	(R0), R1
	TST	$1, R1
	BEQ	outerOff
	MOVW	$0xffff, R1
	MOVW	R1, (const_l2FlushWays-const_l2Control)(R0)
flushing:
	MOVW	(const_l2FlushWays-const_l2Control)(R0), R1
	MOVW.S	R1<<16, R1
	BNE	flushing
	MOVW	R1, (const_l2Sync-const_l2Control)(R0)
	MOVW	R1, (R0)
	DSB
outerOff:
	MOVW	$const_scuInvalidate, R0
	MOVW	$0xffff, R1
	MOVW	R1, (R0)
	MOVW	$const_scuDiagnostic, R0	// no migratory lines: erratum 764369
	MOVW	(R0), R1
	ORR	$1, R1
	MOVW	R1, (R0)
	MOVW	$const_scuControl, R0
	MOVW	(R0), R1
	ORR	$1, R1
	MOVW	R1, (R0)
	DSB
join:
	MRC	ACTLR(R0)
	ORR	$(1<<6|1<<0), R0	// SMP and FW: take part in coherency
	MCR	ACTLR(R0)

	MOVW	$0, R0
	MCR	CONTEXTIDR(R0)
	MOVW	$1, R0
	MCR	DACR(R0)	// domain 0 obeys its page tables
	MCR	TTBCR(R0)	// TTBR0 has the lower 2 GiB
	MOVW	$const_bootTable, R0
	MCR	TTBR0(R0)
	MCR	TTBR1(R0)
	ISB
	// The MMU, both caches, branch prediction, and the bits that must be one.
	MOVW	$(0x00c50078|1<<0|1<<2|1<<11|1<<12), R0
	MCR	SCTLR(R0)
	ISB
	MOVW	$entryHigh<>(SB), R0
	B	(R0)

TEXT entryHigh<>(SB), NOSPLIT|NOFRAME, $0
	CMP	$0, R8
	BNE	other
	MOVW	$·firstStack(SB), g
	ADD	$(const_stackSize-16), g, R0
	MOVW	R0, R13
	MOVW	R7, 4(R13)
	BL	·start(SB)
other:
	MOVW	$·otherStack(SB), g
	ADD	$(const_stackSize-16), g, R0
	MOVW	R0, R13
	BL	·startCore(SB)
	UNDEF

// func entryAddress() uintptr
TEXT ·entryAddress(SB), NOSPLIT|NOFRAME, $0-4
	MOVW	$·entry(SB), R0
	MOVW	R0, ret+0(FP)
	RET
