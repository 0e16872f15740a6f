//go:build metal

package main

import (
	"biglock/kernel/abi"
	"biglock/user/root"
	"biglock/user/rt"
)

// The outcome of the running test, so far.
var (
	failed, skipped bool
	checks          int // there are no line numbers to report, so a failure gives this count
)

// fail ends the test, from any of its threads.
func fail(reason ...any) {
	failed = true
	rt.Print("    check ", checks, ": ")
	rt.Println(reason...)
	end()
}

// skip ends a test that this machine cannot run.
func skip(reason ...any) {
	skipped = true
	rt.Print("    ")
	rt.Println(reason...)
	end()
}

func needCores(n int) {
	if root.Cores() < n {
		skip("needs ", n, " cores")
	}
}

func check(holds bool, claim string) {
	if checks++; !holds {
		fail("not true: ", claim)
	}
}

type integer interface {
	~int | ~uint8 | ~uint32 | ~uint64 | ~uintptr
}

func equal[T integer](got, want T, what string) {
	if checks++; got != want {
		fail(what, " is ", rt.Hex(got), ", want ", rt.Hex(want))
	}
}

func expect(err error, want abi.Error) {
	checks++
	if got, _ := err.(abi.Error); got != want {
		fail("got \"", got, "\", want \"", want, "\"")
	}
}

func ok(err error) { expect(err, abi.OK) }

func must[T any](v T, err error) T {
	ok(err)
	return v
}

// errorOf drops a result.
func errorOf[T any](_ T, err error) error { return err }
