//go:build metal

#include "go_asm.h"
#include "textflag.h"

DATA ·obeyAddress(SB)/8, $obey<>(SB)
GLOBL ·obeyAddress(SB), RODATA|NOPTR, $8

// obey carries out the order that DI points at.
TEXT obey<>(SB), NOSPLIT|NOFRAME, $0
	MOVQ	DI, BP
	INCQ	order_started(BP)
again:
	MOVQ	order_call(BP), AX
	TESTQ	AX, AX
	JEQ	spin
	MOVQ	order_cap(BP), BX
	XORL	DX, DX
	MOVQ	(order_words+0)(BP), DI
	MOVQ	(order_words+8)(BP), SI
	SYSCALL
	TESTQ	AX, AX
	JNE	stop
	INCQ	order_turns(BP)
	MOVQ	order_limit(BP), CX
	TESTQ	CX, CX
	JEQ	again
	CMPQ	CX, order_turns(BP)
	JNE	again
stop:
	MOVQ	AX, order_status(BP)
	MOVL	$const_sysSleep, AX
	MOVL	$-1, DI
	MOVL	DI, SI
	SYSCALL
	UD2
spin:
	PAUSE
	INCQ	order_turns(BP)
	JMP	spin
