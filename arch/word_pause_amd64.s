//go:build metal

#include "textflag.h"
#include "primitive_amd64.h"

TEXT pause<>(SB), NOSPLIT|NOFRAME, $0-0
	PAUSE
	RET
PRIMITIVE(·pause, pause<>)
