//go:build linux

#include "go_asm.h"
#include "textflag.h"

#define SYS_EXIT 1
#define SYS_RT_SIGRETURN 173
#define SYS_VFORK 190

#define SI_CODE 8
#define SI_FIELDS 12

#define UDF WORD $0xe7f000f0

// EACH_FLOATING applies a macro to each double-precision register that hold loads.
#define EACH_FLOATING(F) \
	F(0, F0); F(1, F1); F(2, F2); F(3, F3); F(4, F4); F(5, F5); F(6, F6); F(7, F7); \
	F(8, F8); F(9, F9); F(10, F10); F(11, F11); F(12, F12); F(13, F13); F(14, F14); F(15, F15)

#define LOAD_FLOATING(i, r) MOVD (registers_floating+8*i)(R0), r
#define STORE_FLOATING(i, r) MOVD r, (registers_floating+8*i)(R0)
#define SPOIL_FLOATING(i, r) MOVD (R1), r

// The signal is in R0, and its siginfo at R1.
TEXT onSignal<>(SB), NOSPLIT|NOFRAME, $0
	MOVW    ·delivered(SB), R2
	MOVW    R0, delivery_signal(R2)
	MOVW    R13, delivery_stack(R2)
	MOVW    SI_CODE(R1), R3
	MOVW    R3, delivery_code(R2)
	ADD     $SI_FIELDS, R1, R3
	MOVM.IA (R3), [R4-R7]
	ADD     $delivery_fields, R2, R3
	MOVM.IA [R4-R7], (R3)
	DMB     MB_ISH
	MOVW    delivery_count(R2), R3
	ADD     $1, R3
	MOVW    R3, delivery_count(R2)
	EACH_FLOATING(SPOIL_FLOATING)
	MOVM.IA (R1), [R2-R9]
	RET

TEXT restore<>(SB), NOSPLIT|NOFRAME, $0
	MOVW $SYS_RT_SIGRETURN, R7
	SWI  $0
	UDF

TEXT ·handler(SB), NOSPLIT, $0-8
	MOVW $onSignal<>(SB), R0
	MOVW R0, entry+0(FP)
	MOVW $restore<>(SB), R0
	MOVW R0, restorer+4(FP)
	RET

TEXT ·hold(SB), NOSPLIT, $0-12
	MOVW    in+0(FP), R0
	MOVW    deliveries+8(FP), R12
	MOVW    ·delivered(SB), R1
	MOVM.IA (R0), [R2-R9]
	EACH_FLOATING(LOAD_FLOATING)

spin:
	MOVW    delivery_count(R1), R0
	CMP     R12, R0
	BLO     spin
	MOVW    out+4(FP), R0
	MOVM.IA [R2-R9], (R0)
	EACH_FLOATING(STORE_FLOATING)
	RET

// The child borrows the parent's stack, so it uses only registers.
TEXT ·vfork(SB), NOSPLIT, $0-8
	MOVW mark+0(FP), R4
	MOVW $SYS_VFORK, R7
	SWI  $0
	CMP  $0, R0
	BEQ  child
	MOVW R0, ret+4(FP)
	RET

child:
	MOVW $1, R0
	MOVW R0, (R4)
	MOVW $7, R0
	MOVW $SYS_EXIT, R7
	SWI  $0
	UDF

TEXT ·illegal(SB), NOSPLIT, $0-0
	UDF
	RET

TEXT ·jump(SB), NOSPLIT, $4-8
	MOVW address+0(FP), R0
	BL   (R0)
	MOVW R0, ret+4(FP)
	RET
