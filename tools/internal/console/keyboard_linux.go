package console

import "golang.org/x/sys/unix"

// The requests behind tcgetattr and tcsetattr.
const (
	getAttributes = unix.TCGETS
	setAttributes = unix.TCSETS
)
