#include "textflag.h"

// func trap(call abi.Syscall, c Cap, registers uintptr) error
TEXT ·trap(SB), NOSPLIT|NOFRAME, $0-20
	MOVW	call+0(FP), R7
	MOVW	c+4(FP), R0
	MOVW	registers+8(FP), R6
	MOVM.IB	(R6), [R1-R5]
	SWI	$0
	MOVM.IA	[R0-R5], (R6)
	MOVW	R7, ret_itable+12(FP)
	MOVW	R7, ret_data+16(FP)
	CMP	$0, R7
	BNE	refused
	RET
refused:
	MOVW	R7, call+0(FP)
	B	·failed(SB)

#define YIELD WORD $0xe320f001

// func Pause()
TEXT ·Pause(SB), NOSPLIT|NOFRAME, $0
	YIELD
	RET
