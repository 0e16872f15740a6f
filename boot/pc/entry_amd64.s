//go:build metal

#include "go_asm.h"
#include "textflag.h"

DATA ·entryAddress(SB)/8, $·entry(SB)
GLOBL ·entryAddress(SB), RODATA|NOPTR, $8
DATA ·trampolineAddress(SB)/8, $trampoline<>(SB)
GLOBL ·trampolineAddress(SB), RODATA|NOPTR, $8

// entry is where the loader jumps, in 32-bit mode with paging off, and where
// the trampoline brings the other cores. AX holds multibootMagic on the first
// core, and BX the Multiboot information.
TEXT ·entry(SB), NOSPLIT|NOFRAME, $0
	MOVL	$const_stackTop, SP
	CALL	enterLongMode<>(SB)

	// This is 64-bit code, still at its physical address.
	MOVL	$const_data, AX
	MOVW	AX, SS
	LEAQ	entry64<>(SB), AX
	ADDQ	$const_offset, AX
	JMP	AX

// enterLongMode runs in 32-bit mode, so it keeps to instructions whose encoding
// is the same there: no symbols, and no registers past DI. It returns in 64-bit
// mode, with AX moved to SI and BX to DI (Intel SDM volume 3,
// "Initializing IA-32e Mode").
TEXT enterLongMode<>(SB), NOSPLIT|NOFRAME, $0
	CLD
	MOVL	AX, SI
	MOVL	BX, DI
	MOVL	$0x80000000, AX
	CPUID
	CMPL	AX, $0x80000001
	JCS	refuse
	MOVL	$0x80000001, AX
	CPUID
	NOTL	DX
	TESTL	$(1<<29|1<<20), DX	// long mode, no-execute
	JNE	refuse

	MOVL	$const_gdtPointer, AX
	LGDT	(AX)
	MOVL	$const_bootSpace, AX
	MOVQ	AX, CR3
	MOVL	$(1<<5|1<<9), AX	// PAE, SSE
	MOVQ	AX, CR4
	MOVL	$0xc0000080, CX	// EFER
	RDMSR
	ORL	$(1<<8|1<<11), AX	// long mode, no-execute
	WRMSR
	// Paging, alignment checks for users who ask, write protection, the FPU's
	// own exceptions, and caches on.
	MOVL	$0x80050033, AX
	MOVQ	AX, CR0

	MOVL	0(SP), AX	// turn the return address into a far one
	MOVL	$const_code64, 0(SP)
	PUSHQ	AX
	RETFL

refuse:
	MOVL	$const_refusal, SI
next:
	MOVL	$0x3fd, DX	// COM1's line status
	INB
	TESTB	$0x40, AX	// is it idle?
	JEQ	next
	LODSB
	TESTB	AX, AX
	JEQ	reset
	MOVL	$0x3f8, DX
	OUTB
	JMP	next
reset:
	MOVL	$0xcf9, DX
	MOVL	$6, AX
	OUTB
	HLT
	JMP	reset

TEXT entry64<>(SB), NOSPLIT|NOFRAME, $0
	LEAQ	·firstStack(SB), R14
	MOVQ	·startFirst(SB), DX
	CMPL	SI, $const_multibootMagic
	JEQ	call
	LEAQ	·otherStack(SB), R14
	MOVQ	·startOther(SB), DX
call:
	LEAQ	const_stackSize(R14), SP
	XORPS	X15, X15
	MOVL	DI, AX
	MOVQ	(DX), CX
	CALL	CX
	INT	$3

// Real-mode instructions, which the Go assembler does not have.
#define LGDT_CS(offset) BYTE $0x2e; BYTE $0x66; BYTE $0x0f; BYTE $0x01; BYTE $0x16; WORD $offset
#define MOV_AX(value) BYTE $0xb8; WORD $value
#define MOV_AX_DS BYTE $0x8e; BYTE $0xd8
#define MOV_AX_SS BYTE $0x8e; BYTE $0xd0
#define LMSW_AX BYTE $0x0f; BYTE $0x01; BYTE $0xf0
#define FAR_JUMP_CS(offset) BYTE $0x2e; BYTE $0x66; BYTE $0xff; BYTE $0x2e; WORD $offset

// trampoline is copied to a low page, and takes a core from real mode to entry.
TEXT trampoline<>(SB), NOSPLIT|NOFRAME, $0
	CLI
	LGDT_CS(const_trampolineGDT)
	MOV_AX(1)	// protected mode
	LMSW_AX
	MOV_AX(const_data)
	MOV_AX_DS
	MOV_AX_SS
	FAR_JUMP_CS(const_trampolineJump)
