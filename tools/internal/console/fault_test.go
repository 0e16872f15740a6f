package console

import (
	"strings"
	"testing"

	"biglock/kernel/abi"
	"biglock/tools/internal/symbol"
)

// program has code below 0x3000, whose line numbers are its addresses, and a trap at 0x1000.
func program(name string) Program {
	return Program{
		Name: name,
		Frames: func(address uint64) []symbol.Frame {
			if address >= 0x3000 {
				return nil
			}
			return []symbol.Frame{{Function: "f", File: name + ".go", Line: int(address)}}
		},
		FailedCheck: func(address uint64) abi.Check { return map[uint64]abi.Check{0x1000: abi.CheckBounds}[address] },
	}
}

func TestFaultIsExplainedWithoutGuessing(t *testing.T) {
	one, two := []Program{program("root")}, []Program{program("root"), program("server")}
	for _, test := range []struct {
		programs    []Program
		fault, want string
	}{
		{one, "a: b: page fault on read at 0x0, pc 0x10", "  in root:\n  at 0x10 f root.go:16\n"},
		{two, "server: page fault on read at 0x0, pc 0x10", "  in server, going by the thread's name:\n  at 0x10 f server.go:16\n"},
		{two, "worker: bus error at 0x0, pc 0x10",
			"  if the thread runs root:\n  at 0x10 f root.go:16\n  if the thread runs server:\n  at 0x10 f server.go:16\n"},
		{one, "root: undefined instruction at 0x1000, pc 0x1000, from 0x11",
			"  in root: index or slice out of range\n  from 0x11 f root.go:16\n"},
		{one, "root: undefined instruction at 0x20, pc 0x20, from 0x11", "  in root:\n  at 0x20 f root.go:32\n"},
		{one, "root: page fault on fetch at 0x1000, pc 0x1000", "  in root:\n  at 0x1000 f root.go:4096\n"},
		{one, "root: page fault on fetch at 0x4000, pc 0x4000", ""},
		{nil, "root: page fault on read at 0x0, pc 0x10", ""},
	} {
		var shown strings.Builder
		monitor := NewMonitor(&shown, nil)
		monitor.Programs = test.programs
		line := "biglock: fault: " + test.fault + "\n"
		if _, err := monitor.Write([]byte(line)); err != nil || shown.String() != line+test.want {
			t.Errorf("got %q, %v; want %q", &shown, err, line+test.want)
		}
	}
}
