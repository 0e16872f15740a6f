//go:build metal

#include "go_asm.h"
#include "textflag.h"

// These run in programs, as C functions, from copies of up to 256 bytes.
DATA ·helperCode+0(SB)/8, $clockGettime<>(SB)
DATA ·helperCode+8(SB)/8, $gettimeofday<>(SB)
DATA ·helperCode+16(SB)/8, $time<>(SB)
GLOBL ·helperCode(SB), RODATA|NOPTR, $24

// NOW leaves the nanoseconds since boot in AX, and the library's address in R8.
#define NOW \
	MOVQ	$const_helperAddress, R8; \
	LFENCE; \
	RDTSC; \
	SHLQ	$32, DX; \
	ORQ	DX, AX; \
	SUBQ	library_start(R8), AX; \
	MULQ	library_nanosPerTick(R8); \
	SHRQ	$32, DX, AX

// SPLIT leaves the seconds of AX in AX, and the nanoseconds in DX.
#define SPLIT \
	XORL	DX, DX; \
	MOVL	$const_second, CX; \
	DIVQ	CX

// Clocks 0 and 5 are the time of day, and 1, 4, 6 and 7 the time since boot.
#define KNOWN_CLOCKS 0xf3
#define CLOCKS_OF_DAY 0x21
#define SYS_CLOCK_GETTIME 228

TEXT clockGettime<>(SB), NOSPLIT|NOFRAME, $0
	CMPL	DI, $8
	JCC	ask
	MOVL	$KNOWN_CLOCKS, AX
	BTL	DI, AX
	JCC	ask
	NOW
	MOVL	$CLOCKS_OF_DAY, CX
	BTL	DI, CX
	JCC	store
	ADDQ	library_epoch(R8), AX
store:
	SPLIT
	MOVQ	AX, (SI)
	MOVQ	DX, 8(SI)
	XORL	AX, AX
	RET
ask:
	MOVL	$SYS_CLOCK_GETTIME, AX
	SYSCALL
	RET

TEXT gettimeofday<>(SB), NOSPLIT|NOFRAME, $0
	TESTQ	DI, DI
	JEQ	zone
	NOW
	ADDQ	library_epoch(R8), AX
	SPLIT
	MOVQ	AX, (DI)
	MOVL	DX, AX
	XORL	DX, DX
	MOVL	$const_microsecond, CX
	DIVL	CX
	MOVQ	AX, 8(DI)
zone:
	XORL	AX, AX
	TESTQ	SI, SI
	JEQ	done
	MOVQ	AX, (SI)
done:
	RET

TEXT time<>(SB), NOSPLIT|NOFRAME, $0
	NOW
	ADDQ	library_epoch(R8), AX
	SPLIT
	TESTQ	DI, DI
	JEQ	done
	MOVQ	AX, (DI)
done:
	RET
