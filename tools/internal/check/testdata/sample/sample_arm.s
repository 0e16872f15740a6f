#include "textflag.h"

#define FUNCTION(name) TEXT name(SB), NOSPLIT|NOFRAME, $0-0
#define NO_INSTRUCTION WORD $0xffffffff

FUNCTION(·trap)
	WORD	$0xe7f000f1 // UDF #1
	NO_INSTRUCTION
	RET

FUNCTION(·exit)
	MOVW	R0, R13
	B	(R1)

FUNCTION(·system)
	MOVM.DB.W	[R4, R5, R14], (R13)
	MRC	15, 0, R0, C1, C0, 0
	MCR	15, 0, R0, C1, C0, 0
	MOVW	CPSR, R0
	WORD	$0xe16ff000 // MSR SPSR_fsxc, R0
	DMB	MB_ISH
	WORD	$0xf57ff04f // DSB
	WORD	$0xf57ff06f // ISB
	WORD	$0xf57ff01f // CLREX
	WORD	$0xf10c0080 // CPSID i
	WORD	$0xe320f003 // WFI
	WORD	$0xe320f004 // SEV
	WORD	$0xec510f1e // MRRC p15, 1, R0, R1, C14
	WORD	$0xe8d06000 // LDM R0, {SP, LR}^
	WORD	$0xeee81a10 // VMSR FPEXC, R1
	LDREX	(R1), R0
	STREX	R2, (R1), R3
	MOVM.IA.W	(R13), [R4, R5, R15]

FUNCTION(·allocatesByTailJump)
	B	·allocate(SB)

FUNCTION(·vector)
	WORD	$0xed903b00 // VLDR D3, [R0]
	RET

FUNCTION(·garbage)
	NO_INSTRUCTION
	RET

FUNCTION(·pushesInLoop)
again:
	MOVM.DB.W	[R0, R1], (R13)
	B	again

FUNCTION(·switchesStack)
	MOVW	R0, R13
	RET

FUNCTION(·runsOffEnd)
	ADD	$1, R0

FUNCTION(·returnsUnbalanced)
	MOVM.DB.W	[R0, R1], (R13)
	RET

DATA constant<>+0(SB)/4, $·vector(SB)
GLOBL constant<>(SB), RODATA|NOPTR, $4
DATA variable<>+0(SB)/4, $·vector(SB)
GLOBL variable<>(SB), NOPTR, $4

TEXT ·callsConstant(SB), NOSPLIT, $0-0
	MOVW	constant<>(SB), R0
	BL	(R0)
	RET

TEXT ·callsVariable(SB), NOSPLIT, $0-0
	MOVW	variable<>(SB), R0
	BL	(R0)
	RET

TEXT ·callsEither(SB), NOSPLIT, $0-0
	MOVW	constant<>(SB), R0
	MOVW.EQ	R1, R0
	BL	(R0)
	RET

FUNCTION(·neon)
	WORD	$0xf2200840 // VADD.I32 Q0, Q0, Q0
	RET

FUNCTION(·setsFPSCR)
	WORD	$0xeee11a10 // VMSR FPSCR, R1
	RET

FUNCTION(·setsBankedStack)
	WORD	$0xf1020012 // CPS #0x12, IRQ mode
	MOVW	R0, R13
	WORD	$0xe321f0d7 // MSR CPSR_c, #0xd7, abort mode
	MOVW	R0, R13
	WORD	$0xf1020013 // CPS #0x13, supervisor mode
	RET

FUNCTION(·returnsIfEqual)
	WORD	$0x012fff1e // BXEQ LR
	B	·allocate(SB)

FUNCTION(·jumpsOverData)
	WORD	$0xea000000 // B to the word after next
	NO_INSTRUCTION
	RET
