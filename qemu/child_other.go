//go:build !linux

package qemu

import "syscall"

// childAttributes keep the terminal's signals from QEMU, so that only its parent
// decides when it ends.
func childAttributes() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Setpgid: true}
}
