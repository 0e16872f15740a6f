package console

import (
	"fmt"
	"io"
	"os"
	"strings"

	"golang.org/x/sys/unix"
)

// Keyboard prepares a file to be a guest's input, and returns a function that
// undoes the change.
//
// A terminal is set to hand over each key as it is typed and to leave the echo
// to the guest. Ctrl-C still interrupts, and output is still processed.
func Keyboard(file *os.File) (input io.Reader, restore func(), err error) {
	return keyboard(file, true)
}

func keyboard(file *os.File, signals bool) (input io.Reader, restore func(), err error) {
	descriptor := int(file.Fd())
	saved, err := unix.IoctlGetTermios(descriptor, getAttributes)
	if err != nil {
		return file, func() {}, nil //nolint:nilerr // not a terminal, so there is nothing to prepare
	}
	if inBackground(descriptor) {
		return strings.NewReader(""), func() {}, nil
	}
	direct := *saved
	direct.Lflag &^= unix.ICANON | unix.ECHO | unix.IEXTEN
	if !signals {
		direct.Lflag &^= unix.ISIG
	}
	direct.Iflag &^= unix.ICRNL | unix.IXON // as on a serial line, Enter sends CR
	direct.Cc[unix.VMIN], direct.Cc[unix.VTIME] = 1, 0
	if err := unix.IoctlSetTermios(descriptor, setAttributes, &direct); err != nil {
		return nil, nil, fmt.Errorf("cannot set up the terminal: %w", err)
	}
	return file, func() {
		_ = unix.IoctlSetTermios(descriptor, setAttributes, saved) // fails only if the terminal has gone
	}, nil
}

// inBackground reports whether the terminal belongs to another job. Reading or
// changing it would then stop this process.
func inBackground(descriptor int) bool {
	foreground, err := unix.IoctlGetInt(descriptor, unix.TIOCGPGRP)
	if err != nil {
		return false // not our controlling terminal, so job control does not apply
	}
	own, err := unix.Getpgid(0)
	return err == nil && own != foreground
}
