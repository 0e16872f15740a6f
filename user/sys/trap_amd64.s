#include "go_asm.h"
#include "textflag.h"

// A func value points at a word that holds the address of the code.
DATA ·trap+0(SB)/8, $·trap+8(SB)
DATA ·trap+8(SB)/8, $trap<>(SB)
GLOBL ·trap(SB), RODATA|NOPTR, $16

// The arguments are in AX, BX and CX, and the result in AX and BX.
TEXT trap<>(SB), NOSPLIT|NOFRAME, $0
	MOVQ	CX, R12
	MOVQ	registers_info(R12), DX
	MOVQ	(registers_words+0)(R12), DI
	MOVQ	(registers_words+8)(R12), SI
	MOVQ	(registers_words+16)(R12), R8
	MOVQ	(registers_words+24)(R12), R9
	SYSCALL
	MOVQ	BX, registers_badge(R12)
	MOVQ	DX, registers_info(R12)
	MOVQ	DI, (registers_words+0)(R12)
	MOVQ	SI, (registers_words+8)(R12)
	MOVQ	R8, (registers_words+16)(R12)
	MOVQ	R9, (registers_words+24)(R12)
	XORL	BX, BX
	TESTL	AX, AX
	JNE	refused
	RET
refused:
	MOVQ	·failed(SB), DX
	MOVQ	(DX), CX
	JMP	CX

// func Pause()
TEXT ·Pause(SB), NOSPLIT|NOFRAME, $0
	PAUSE
	RET
