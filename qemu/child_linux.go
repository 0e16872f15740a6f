package qemu

import "syscall"

// childAttributes keep the terminal's signals from QEMU, so that only its parent
// decides when it ends, and have Linux kill it if that parent is killed.
func childAttributes() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
}
