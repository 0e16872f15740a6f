//go:build metal

#include "textflag.h"

// The Go assembler has no name for this hint (ARMv7-A manual, "YIELD").
#define YIELD WORD $0xe320f001

// func exclusiveSwap(w *Word, value uintptr) uintptr
TEXT ·exclusiveSwap(SB), NOSPLIT|NOFRAME, $0-12
	MOVW	w+0(FP), R1
	MOVW	value+4(FP), R2
retry:
	LDREX	(R1), R0
	STREX	R2, (R1), R3
	CMP	$0, R3
	BNE	retry
	MOVW	R0, ret+8(FP)
	RET

// func exclusiveAdd(w *Word, delta uintptr) uintptr
TEXT ·exclusiveAdd(SB), NOSPLIT|NOFRAME, $0-12
	MOVW	w+0(FP), R1
	MOVW	delta+4(FP), R2
retry:
	LDREX	(R1), R0
	ADD	R2, R0, R4
	STREX	R4, (R1), R3
	CMP	$0, R3
	BNE	retry
	MOVW	R0, ret+8(FP)
	RET

// func Fence()
TEXT ·Fence(SB), NOSPLIT|NOFRAME, $0-0
	DMB	MB_ISH
	RET

// func Pause()
TEXT ·Pause(SB), NOSPLIT|NOFRAME, $0-0
	YIELD
	RET
