// PRIMITIVE makes the Go variable "variable", of func type, call the routine
// "code" with Go's register convention: arguments and results in AX, BX, CX,
// DI, SI, with R14 and X15 preserved and all else free.
//
// An ordinary call from Go into assembly zeroes X15 and reloads R14 through
// FS when it returns. Both of those registers belong to the user. A call
// through a func value does neither.
#define PRIMITIVE(variable, code) \
	DATA variable+0(SB)/8, $variable+8(SB); \
	DATA variable+8(SB)/8, $code(SB); \
	GLOBL variable(SB), RODATA|NOPTR, $16
