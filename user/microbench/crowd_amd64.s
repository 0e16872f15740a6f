//go:build metal

#include "go_asm.h"
#include "textflag.h"

DATA ·obeyAddress(SB)/8, $obey<>(SB)
GLOBL ·obeyAddress(SB), RODATA|NOPTR, $8

// obey carries out the order that DI points at.
TEXT obey<>(SB), NOSPLIT|NOFRAME, $0
	MOVQ	DI, R12
	INCQ	order_started(R12)
again:
	MOVQ	order_call(R12), AX
	TESTQ	AX, AX
	JEQ	spin
	MOVQ	order_cap(R12), BX
	XORL	DX, DX
	MOVQ	(order_words+0)(R12), DI
	MOVQ	(order_words+8)(R12), SI
	SYSCALL
	TESTQ	AX, AX
	JNE	stop
	INCQ	order_turns(R12)
	MOVQ	order_limit(R12), CX
	TESTQ	CX, CX
	JEQ	again
	CMPQ	CX, order_turns(R12)
	JNE	again
stop:
	MOVQ	AX, order_status(R12)
	MOVL	$const_sysSleep, AX
	MOVL	$-1, DI
	MOVL	DI, SI
	SYSCALL
	UD2
spin:
	PAUSE
	INCQ	order_turns(R12)
	JMP	spin
