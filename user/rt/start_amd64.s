//go:build metal

#include "go_asm.h"
#include "textflag.h"

DATA ·threadStartAddress(SB)/8, $threadStart<>(SB)
GLOBL ·threadStartAddress(SB), RODATA|NOPTR, $8

TEXT ·start(SB), NOSPLIT|NOFRAME, $0
	MOVQ	$const_mainStackBytes, DI
	MOVQ	$const_mainBuffer, SI
	MOVQ	·runMain(SB), R8
	JMP	threadStart<>(SB)

// threadStart takes the stack's size in DI, the IPC buffer in SI, the body in
// R8 and its argument in R9.
TEXT threadStart<>(SB), NOSPLIT|NOFRAME, $0
	MOVQ	SP, AX
	LEAQ	-const_controlBytes(AX), R14
	SUBQ	DI, AX
	MOVQ	AX, control_low(R14)
	MOVQ	R14, control_high(R14)
	ADDQ	$const_stackGuard, AX
	MOVQ	AX, control_guard(R14)
	MOVQ	SI, control_buffer(R14)
	MOVQ	R14, control_self(R14)
	LEAQ	(control_self+8)(R14), DI
	MOVL	$const_setPointer, AX
	SYSCALL

	XORPS	X15, X15
	LEAQ	-16(R14), SP	// where the callee may spill its arguments
	MOVQ	R8, AX
	MOVQ	R9, BX
	MOVQ	·runThread(SB), DX
	MOVQ	(DX), CX
	CALL	CX
	UD2

DATA ·current+0(SB)/8, $·current+8(SB)
DATA ·current+8(SB)/8, $current<>(SB)
GLOBL ·current(SB), RODATA|NOPTR, $16
TEXT current<>(SB), NOSPLIT|NOFRAME, $0
	MOVQ	R14, AX
	RET
