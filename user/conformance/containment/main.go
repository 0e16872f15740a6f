//go:build linux && (amd64 || arm)

// Containment shows that a program which misbehaves harms only itself.
//
//	biglock run user/conformance/containment/containment.toml
//
// Each program of that system is this executable, in the role that its argument
// names. The judge lets the offenders loose one at a time, while a bystander
// works. It prints as go test -v does.
//
// The offenders would harm any other system, so nothing starts until biglock has
// granted the shared record.
package main

import (
	"log"
	"os"
	"sync/atomic"
	"unsafe"

	"biglock/user/system"
)

// A record is what the programs tell the judge.
type record struct {
	rounds    atomic.Uint32 // of the bystander's work
	evidence  atomic.Uint32 // of how far the present offender got
	bystander atomic.Uint32 // its PID, as the judge sees it
}

var shared *record

// self is this executable.
const self = "/bin/containment"

func main() {
	log.SetFlags(0)
	memory, err := system.Memory("record")
	if err != nil || len(os.Args) != 2 {
		log.Fatalf("containment runs only from containment.toml, with one argument: %v", err)
	}
	shared = (*record)(unsafe.Pointer(&memory[0]))
	role := os.Args[1]
	log.SetPrefix(role + ": ")
	switch role {
	case "judge":
		judge()
	case "bystander":
		standBy()
	case "breeder":
		breed()
	case "brief":
	default:
		offend(role)
	}
}

func offend(name string) {
	for _, o := range offences {
		if o.name == name {
			must(system.OpenBell()).Wait()
			o.commit()
			return
		}
	}
	log.Fatal("there is no such role")
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}
