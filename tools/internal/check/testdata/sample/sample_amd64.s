#include "textflag.h"

#define FUNCTION(name) TEXT name(SB), NOSPLIT|NOFRAME, $0-0

FUNCTION(·trap)
	UD2
	BYTE	$0x06 // no instruction
	RET

FUNCTION(·exit)
	MOVQ	AX, SP
	JMP	BX

FUNCTION(·system)
	PUSHFQ
	CLI
	SWAPGS
	MOVQ	CR3, AX
	MOVQ	AX, CR3
	INVLPG	(AX)
	RDMSR
	WRMSR
	RDTSCP
	CPUID
	LGDT	(AX)
	OUTB
	MFENCE
	PAUSE
	CLAC
	STAC
	XSETBV
	WRFSBASEQ	AX
	BYTE	$0xc7; BYTE $0xf8; LONG $0 // XBEGIN
	XABORT	$1
	XEND
	HLT
	POPFQ
	RET

FUNCTION(·allocatesByTailJump)
	JMP	·allocate(SB)

FUNCTION(·vector)
	MOVUPS	(AX), X3
	RET

FUNCTION(·garbage)
	BYTE	$0x06
	RET

FUNCTION(·pushesInLoop)
again:
	BYTE	$0x50 // PUSHQ AX, which the assembler would want balanced
	JMP	again

FUNCTION(·switchesStack)
	MOVQ	AX, SP
	RET

FUNCTION(·runsOffEnd)
	INCQ	AX

FUNCTION(·returnsUnbalanced)
	BYTE	$0x50 // PUSHQ AX
	RET

DATA constant<>+0(SB)/8, $·vector(SB)
GLOBL constant<>(SB), RODATA|NOPTR, $8
DATA variable<>+0(SB)/8, $·vector(SB)
GLOBL variable<>(SB), NOPTR, $8

FUNCTION(·callsConstant)
	MOVQ	constant<>(SB), AX
	CALL	AX
	RET

FUNCTION(·callsVariable)
	MOVQ	variable<>(SB), AX
	CALL	AX
	RET

FUNCTION(·callsEither)
	MOVQ	constant<>(SB), AX
	JEQ	chosen
	MOVB	BX, AH
chosen:
	CALL	AX
	RET

FUNCTION(·x87)
	FLD1
	RET

FUNCTION(·avx)
	VMOVDQU	(AX), Y15
	VZEROUPPER
	RET

FUNCTION(·avx512)
	VMOVDQU64	(AX), Y16
	RET

FUNCTION(·mask)
	KMOVW	AX, K1
	RET

FUNCTION(·savesState)
	FXSAVE64	(BX)
	XSAVE64	(BX)
	XRSTOR64	(BX)
	RET

FUNCTION(·readsFS)
	MOVQ	8(FS), AX
	RET

DATA ·primitive+0(SB)/8, $·primitive+8(SB)
DATA ·primitive+8(SB)/8, $·x87(SB)
GLOBL ·primitive(SB), RODATA|NOPTR, $16
