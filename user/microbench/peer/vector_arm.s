//go:build metal

#include "textflag.h"

// func swapVector(value uintptr) uintptr
// Compiled code is soft-float, and leaves every VFP register alone.
TEXT ·swapVector(SB), NOSPLIT|NOFRAME, $0-8
	MOVF	F7, ret+4(FP)
	MOVF	value+0(FP), F7
	RET
