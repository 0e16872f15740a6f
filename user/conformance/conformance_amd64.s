//go:build linux

#include "go_asm.h"
#include "textflag.h"

#define SYS_RT_SIGRETURN 15
#define SYS_VFORK 58
#define SYS_EXIT 60

#define SI_CODE 8
#define SI_FIELDS 16

// EACH_GENERAL and EACH_FLOATING apply a macro to each register that hold loads.
#define EACH_GENERAL(F) F(0, BX); F(1, CX); F(2, R8); F(3, R9); F(4, R10); F(5, R11); F(6, R12); F(7, R13)
#define EACH_FLOATING(F) F(0, X0); F(1, X1); F(2, X2); F(3, X3); F(4, X4); F(5, X7); F(6, X8); F(7, X14)

#define LOAD_GENERAL(i, r) MOVQ (registers_general+8*i)(SI), r
#define STORE_GENERAL(i, r) MOVQ r, (registers_general+8*i)(DI)
#define SPOIL_GENERAL(i, r) MOVQ $-1, r
#define LOAD_FLOATING(i, r) MOVUPS (registers_floating+16*i)(SI), r
#define STORE_FLOATING(i, r) MOVUPS r, (registers_floating+16*i)(DI)
#define SPOIL_FLOATING(i, r) XORPS r, r

// The signal is in DI, and its siginfo at SI.
TEXT onSignal<>(SB), NOSPLIT|NOFRAME, $0
	MOVQ   ·delivered(SB), AX
	MOVQ   DI, delivery_signal(AX)
	MOVQ   SP, delivery_stack(AX)
	MOVL   SI_CODE(SI), CX
	MOVL   CX, delivery_code(AX)
	MOVUPS SI_FIELDS(SI), X0
	MOVUPS (SI_FIELDS+16)(SI), X1
	MOVUPS X0, delivery_fields(AX)
	MOVUPS X1, (delivery_fields+16)(AX)
	INCQ   delivery_count(AX)
	EACH_GENERAL(SPOIL_GENERAL)
	EACH_FLOATING(SPOIL_FLOATING)
	RET

TEXT restore<>(SB), NOSPLIT|NOFRAME, $0
	MOVL $SYS_RT_SIGRETURN, AX
	SYSCALL
	UD2

TEXT ·handler(SB), NOSPLIT, $0-16
	LEAQ onSignal<>(SB), AX
	MOVQ AX, entry+0(FP)
	LEAQ restore<>(SB), AX
	MOVQ AX, restorer+8(FP)
	RET

TEXT ·hold(SB), NOSPLIT, $0-24
	MOVQ in+0(FP), SI
	MOVQ out+8(FP), DI
	MOVQ deliveries+16(FP), DX
	MOVQ ·delivered(SB), AX
	EACH_GENERAL(LOAD_GENERAL)
	EACH_FLOATING(LOAD_FLOATING)

spin:
	CMPQ delivery_count(AX), DX
	JCS  spin
	EACH_GENERAL(STORE_GENERAL)
	EACH_FLOATING(STORE_FLOATING)
	RET

// The child borrows the parent's stack, so it uses only registers.
TEXT ·vfork(SB), NOSPLIT, $0-16
	MOVQ  mark+0(FP), BX
	MOVL  $SYS_VFORK, AX
	SYSCALL
	TESTQ AX, AX
	JEQ   child
	MOVQ  AX, ret+8(FP)
	RET

child:
	MOVL $1, (BX)
	MOVL $7, DI
	MOVL $SYS_EXIT, AX
	SYSCALL
	UD2

TEXT ·illegal(SB), NOSPLIT, $0-0
	UD2

TEXT ·jump(SB), NOSPLIT, $8-16
	MOVQ address+0(FP), AX
	CALL AX
	MOVQ AX, ret+8(FP)
	RET
