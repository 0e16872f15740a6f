//go:build metal

#include "textflag.h"

// func swapVector(value uintptr) uintptr
// The compiler hands out X14 last, and the loops need no vector register.
TEXT ·swapVector(SB), NOSPLIT|NOFRAME, $0-16
	MOVQ	X14, ret+8(FP)
	MOVQ	value+0(FP), X14
	RET
