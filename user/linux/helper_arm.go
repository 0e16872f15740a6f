//go:build metal

package main

import (
	"encoding/binary"

	"golang.org/x/sys/unix"

	"biglock/kernel/abi"
	"biglock/user/linux/internal/vm"
)

// The helper page has the code that a signal's handler returns to, if it names none.
var helperPage *vm.Object

const (
	helperAddress = 0x7f00_0000
	helperKey     = 1 // AT_IGNORE
)

func makeHelperPage() {
	const moveToR7, supervisorCall = 0xe3a0_7000, 0xef00_0000
	helperPage = filledObject(abi.PageSize)
	page, _ := helperPage.Page(0)
	binary.LittleEndian.PutUint32(page.Bytes()[0:], moveToR7|unix.SYS_RT_SIGRETURN)
	binary.LittleEndian.PutUint32(page.Bytes()[4:], supervisorCall)
}

func publishEpoch() {}
