//go:build metal

#include "go_asm.h"
#include "textflag.h"

#define YIELD WORD $0xe320f001

DATA ·obeyAddress(SB)/4, $obey<>(SB)
GLOBL ·obeyAddress(SB), RODATA|NOPTR, $4

// obey carries out the order that R2 points at. R9 counts the turns.
TEXT obey<>(SB), NOSPLIT|NOFRAME, $0
	MOVW	R2, R8
	MOVW	$1, R0
	MOVW	R0, order_started(R8)
	MOVW	$0, R9
again:
	MOVW	order_call(R8), R7
	CMP	$0, R7
	BEQ	spin
	MOVW	order_cap(R8), R0
	MOVW	$0, R1
	MOVW	(order_words+0)(R8), R2
	MOVW	(order_words+4)(R8), R3
	SWI	$0
	CMP	$0, R7
	BNE	stop
	ADD	$1, R9
	MOVW	R9, order_turns(R8)
	MOVW	order_limit(R8), R0
	CMP	$0, R0
	BEQ	again
	CMP	R0, R9
	BNE	again
stop:
	MOVW	R7, order_status(R8)
	MOVW	$const_sysSleep, R7
	MVN	$0, R2
	MOVW	R2, R3
	SWI	$0
	UNDEF
spin:
	YIELD
	ADD	$1, R9
	MOVW	R9, order_turns(R8)
	B	spin
