//go:build linux

#include "textflag.h"

#define DSB_SY WORD $0xf57ff04f

// func store(register *uint32, value uint32)
TEXT ·store(SB), NOSPLIT, $0-8
	MOVW	register+0(FP), R0
	MOVW	value+4(FP), R1
	DSB_SY
	MOVW	R1, (R0)
	RET

TEXT ·Barrier(SB), NOSPLIT, $0-0
	DSB_SY
	RET
