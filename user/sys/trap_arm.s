#include "textflag.h"

// func trap(call abi.Syscall, c Cap, r *registers) abi.Error
TEXT ·trap(SB), NOSPLIT|NOFRAME, $0-13
	MOVW	call+0(FP), R7
	MOVW	c+4(FP), R0
	MOVW	r+8(FP), R6
	MOVM.IB	(R6), [R1-R5]
	SWI	$0
	MOVM.IA	[R0-R5], (R6)
	MOVB	R7, ret+12(FP)
	RET

#define YIELD WORD $0xe320f001

// func Pause()
TEXT ·Pause(SB), NOSPLIT|NOFRAME, $0
	YIELD
	RET
