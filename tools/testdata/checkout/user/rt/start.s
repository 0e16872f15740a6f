#include "textflag.h"

TEXT ·start(SB), NOSPLIT|NOFRAME, $0
	JMP	·run(SB)
