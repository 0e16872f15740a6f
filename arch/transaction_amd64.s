//go:build metal

#include "go_asm.h"
#include "textflag.h"
#include "primitive_amd64.h"

// The Go assembler cannot give XBEGIN a target. This is XBEGIN rel32 with a
// displacement of zero: an abort resumes at the next instruction.
#define XBEGIN_NEXT BYTE $0xc7; BYTE $0xf8; LONG $0

// features returns EBX of CPUID leaf 7, or zero if there is no such leaf.
TEXT features<>(SB), NOSPLIT|NOFRAME, $0-0
	XORL	AX, AX
	CPUID
	XORL	BX, BX
	CMPL	AX, $7
	JCS	done
	MOVL	$7, AX
	XORL	CX, CX
	CPUID
done:
	MOVL	BX, AX
	RET
PRIMITIVE(·transactionFeatures, features<>)

TEXT begin<>(SB), NOSPLIT|NOFRAME, $0-0
	MOVL	$-1, AX // TransactionStarted; only an abort changes it
	XBEGIN_NEXT
	RET
PRIMITIVE(·transactionBegin, begin<>)

TEXT end<>(SB), NOSPLIT|NOFRAME, $0-0
	XEND
	RET
PRIMITIVE(·transactionEnd, end<>)

TEXT abortExclusive<>(SB), NOSPLIT|NOFRAME, $0-0
	XABORT	$const_AbortCodeExclusive
	RET
PRIMITIVE(·transactionAbortExclusive, abortExclusive<>)

TEXT abortLocked<>(SB), NOSPLIT|NOFRAME, $0-0
	XABORT	$const_AbortCodeLocked
	RET
PRIMITIVE(·transactionAbortLocked, abortLocked<>)
