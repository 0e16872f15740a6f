//go:build metal

#include "go_asm.h"
#include "textflag.h"
#include "primitive_amd64.h"

// func cpuid(leaf, subleaf uint32) (eax, ebx, ecx, edx uint32)
PRIMITIVE(·cpuid, cpuid<>)
TEXT cpuid<>(SB), NOSPLIT|NOFRAME, $0
	MOVL	BX, CX
	CPUID
	MOVL	DX, DI
	RET

// func readMSR(msr uint32) uint64
PRIMITIVE(·readMSR, readMSR<>)
TEXT readMSR<>(SB), NOSPLIT|NOFRAME, $0
	MOVL	AX, CX
	RDMSR
	SHLQ	$32, DX
	ORQ	DX, AX
	RET

// func writeMSR(msr uint32, value uint64)
PRIMITIVE(·writeMSR, writeMSR<>)
TEXT writeMSR<>(SB), NOSPLIT|NOFRAME, $0
	MOVL	AX, CX
	MOVL	BX, AX
	MOVQ	BX, DX
	SHRQ	$32, DX
	WRMSR
	RET

// func readCR2() uintptr
PRIMITIVE(·readCR2, readCR2<>)
TEXT readCR2<>(SB), NOSPLIT|NOFRAME, $0
	MOVQ	CR2, AX
	RET

// func writeCR3(root uintptr)
PRIMITIVE(·writeCR3, writeCR3<>)
TEXT writeCR3<>(SB), NOSPLIT|NOFRAME, $0
	MOVQ	AX, CR3
	RET

// func writeCR4(value uintptr)
PRIMITIVE(·writeCR4, writeCR4<>)
TEXT writeCR4<>(SB), NOSPLIT|NOFRAME, $0
	MOVQ	AX, CR4
	RET

// func writeXCR0(features uint32)
PRIMITIVE(·writeXCR0, writeXCR0<>)
TEXT writeXCR0<>(SB), NOSPLIT|NOFRAME, $0
	XORL	CX, CX
	XORL	DX, DX
	XSETBV
	RET

// func invalidate(address uintptr)
PRIMITIVE(·invalidate, invalidate<>)
TEXT invalidate<>(SB), NOSPLIT|NOFRAME, $0
	INVLPG	(AX)
	RET

// func readCounter() uint64
PRIMITIVE(·readCounter, readCounter<>)
TEXT readCounter<>(SB), NOSPLIT|NOFRAME, $0
	LFENCE	// or RDTSC may run ahead of earlier instructions
	RDTSC
	SHLQ	$32, DX
	ORQ	DX, AX
	RET

// func readMXCSRMask() uint32
PRIMITIVE(·readMXCSRMask, readMXCSRMask<>)
TEXT readMXCSRMask<>(SB), NOSPLIT, $528
	LEAQ	15(SP), BX
	ANDQ	$~15, BX
	MOVL	$0, 28(BX)
	FXSAVE64	(BX)
	MOVL	28(BX), AX
	RET

// func loadTables(gdt, idt *tablePointer)
PRIMITIVE(·loadTables, loadTables<>)
TEXT loadTables<>(SB), NOSPLIT|NOFRAME, $0
	LGDT	tablePointer_limit(AX)
	LIDT	tablePointer_limit(BX)
	MOVL	$const_tssSelector, AX
	LTR	AX
	MOVL	$const_kernelData, AX
	MOVW	AX, SS
	XORL	AX, AX
	MOVW	AX, DS
	MOVW	AX, ES
	MOVW	AX, FS
	MOVW	AX, GS
	RET

// func portIn(port uint16, size uintptr) uint32
PRIMITIVE(·portIn, portIn<>)
TEXT portIn<>(SB), NOSPLIT|NOFRAME, $0
	MOVL	AX, DX
	XORL	AX, AX
	CMPQ	BX, $2
	JHI	long
	JEQ	word
	INB
	RET
word:
	INW
	RET
long:
	INL
	RET

// func portOut(port uint16, size uintptr, value uint32)
PRIMITIVE(·portOut, portOut<>)
TEXT portOut<>(SB), NOSPLIT|NOFRAME, $0
	MOVL	AX, DX
	MOVL	CX, AX
	CMPQ	BX, $2
	JHI	long
	JEQ	word
	OUTB
	RET
word:
	OUTW
	RET
long:
	OUTL
	RET

// func halt()
PRIMITIVE(·halt, halt<>)
TEXT halt<>(SB), NOSPLIT|NOFRAME, $0
forever:
	HLT
	JMP	forever
