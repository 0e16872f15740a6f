//go:build !linux

package console

import "golang.org/x/sys/unix"

// The requests behind tcgetattr and tcsetattr, on macOS and the BSDs.
const (
	getAttributes = unix.TIOCGETA
	setAttributes = unix.TIOCSETA
)
