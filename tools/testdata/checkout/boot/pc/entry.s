#include "textflag.h"

TEXT ·entry(SB), NOSPLIT|NOFRAME, $0
	JMP	·main(SB)
