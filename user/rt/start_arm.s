//go:build metal

#include "go_asm.h"
#include "textflag.h"

DATA ·threadStartAddress(SB)/4, $threadStart<>(SB)
GLOBL ·threadStartAddress(SB), RODATA|NOPTR, $4

TEXT ·start(SB), NOSPLIT|NOFRAME, $0
	MOVW	$const_mainStackBytes, R2
	MOVW	$const_mainBuffer, R3
	MOVW	·runMain(SB), R4
	B	threadStart<>(SB)

// threadStart takes the stack's size in R2, the IPC buffer in R3, the body in
// R4 and its argument in R5.
TEXT threadStart<>(SB), NOSPLIT|NOFRAME, $0
	SUB	$const_controlBytes, R13, g
	SUB	R2, R13, R0
	MOVW	R0, control_low(g)
	MOVW	g, control_high(g)
	ADD	$const_stackGuard, R0
	MOVW	R0, control_guard(g)
	MOVW	R3, control_buffer(g)

	SUB	$16, g, R0
	MOVW	R0, R13
	MOVW	R4, 4(R13)
	MOVW	R5, 8(R13)
	MOVW	·runThread(SB), R7
	MOVW	(R7), R0
	BL	(R0)
	UNDEF

// func current() *control
TEXT ·current(SB), NOSPLIT|NOFRAME, $0-4
	MOVW	g, ret+0(FP)
	RET
