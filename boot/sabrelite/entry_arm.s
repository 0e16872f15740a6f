//go:build metal

#include "go_asm.h"
#include "textflag.h"
#include "../../arch/opcodes_arm.h"

// Every core starts here, at the physical address, with the MMU and the data
// cache off. The order is that of the Cortex-A9 MPCore manual, section 5.3.4.
TEXT ·entry(SB), NOSPLIT|NOFRAME, $0
	CPSID_SVC
	MRC	MPIDR(R8)
	AND	$3, R8	// the core's number

	// The caches and the TLB hold junk after a reset. The L1 has 4 ways, in the
	// top two bits, of 256 sets, from bit 5.
	MOVW	$0, R0
nextWay:
	MOVW	$0, R1
nextSet:
	ORR	R0, R1, R2
	MCR	DCISW(R2)
	ADD	$32, R1
	CMP	$(256*32), R1
	BNE	nextSet
	ADD.S	$(1<<30), R0
	BNE	nextWay
	MCR	ICIALLU(R0)
	MCR	BPIALL(R0)
	MCR	TLBIALL(R0)
	DSB

	CMP	$0, R8
	BNE	join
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
