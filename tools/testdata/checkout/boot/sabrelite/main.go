package main

import (
	"biglock/arch"
	"biglock/kernel"
)

var kept []any

func entry()

func start() {}

func startCore() {}

func main() {
	kept = []any{start, startCore, &kernel.Entries, &arch.Trap}
}
