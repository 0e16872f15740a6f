// Package trace lists one round trip of ping-pong, instruction by instruction.
//
// It boots the benchmark on one core, lets it warm up, and then single-steps the
// guest from one of the client's calls to the next. So the list is what the
// processor executes, in user mode and in the kernel, and not an estimate.
package trace

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"biglock/kernel/abi"
	"biglock/qemu"
	"biglock/tools/internal/build"
	"biglock/tools/internal/symbol"
)

// An Instruction is one that was executed.
type Instruction struct {
	Address uint64
	Text    string
	Class   Class
	Program string         // "client", "server" or "kernel"
	Frames  []symbol.Frame // its place, then the calls through which it was inlined

	Locking bool // it is part of a lock operation
	Locked  bool // it runs while the kernel's lock is held
}

// Record traces the ping-pong of that board and lock. args are further
// arguments for the benchmark.
func Record(ctx context.Context, source, board, lock string, args ...string) (Trace, error) {
	machine := qemu.Machine{Board: board, Cores: 1, CountInstructions: true}
	if err := machine.Validate(); err != nil {
		return nil, err
	}
	// A thread has its vector registers switched for 1024 system calls after it
	// last used them, so the warm-up has more trips than that under any lock.
	args = append([]string{"-warmup", "20ms", "-time", "5ms", "-runs", "1000000"}, args...)
	image, err := build.Build(ctx, source, build.Options{Board: board, Lock: lock, System: "pingpong", Args: args})
	if err != nil {
		return nil, err
	}
	folder, err := os.MkdirTemp("", "biglock-trace-")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(folder)
	machine.DebugSocket = filepath.Join(folder, "gdb")

	ctx, cancel := context.WithCancel(ctx)
	console, output := io.Pipe()
	ended := make(chan struct{})
	go func() {
		defer close(ended)
		output.CloseWithError(machine.Run(ctx, image.Image, strings.NewReader(""), output))
	}()
	defer func() { cancel(); _ = console.Close(); <-ended }()
	if err := awaitResult(console); err != nil {
		return nil, err
	}
	go func() { _, _ = io.Copy(io.Discard, console) }()

	debugger, err := qemu.Attach(ctx, machine.DebugSocket)
	if err != nil {
		return nil, err
	}
	defer func() { _ = debugger.Close() }()
	trace, err := step(debugger, processors[board])
	if err != nil {
		return nil, err
	}
	return trace, trace.annotate(image)
}

func awaitResult(console io.Reader) error {
	var seen []string
	lines := bufio.NewScanner(console)
	for lines.Scan() {
		if strings.HasPrefix(lines.Text(), "BenchmarkPingPong") {
			return nil
		}
		seen = append(seen, lines.Text())
	}
	if err := lines.Err(); err != nil {
		return err
	}
	return fmt.Errorf("the benchmark ended before its first result:\n  | %s", strings.Join(seen, "\n  | "))
}

// maxSteps is room for the root task to finish printing, and for a long trip.
const maxSteps = 500_000

// step returns the instructions from one call of the client's up to the next. Each
// costs several exchanges with QEMU, so it reads no kernel instruction twice.
func step(debugger *qemu.Debugger, p processor) (Trace, error) {
	known := map[uint64]Instruction{}
	var trace Trace
	calls, unowned := 0, 0
	for range maxSteps {
		registers, err := debugger.Registers()
		if err != nil {
			return nil, err
		}
		address := p.word(registers, p.pcAt)
		next, ok := known[address]
		if !ok || address < p.kernelBase {
			code, err := debugger.Read(address, p.longest)
			if err != nil {
				return nil, err
			}
			next = Instruction{Address: address, Program: "kernel"}
			next.Text, next.Class = p.decode(code, address)
			known[address] = next
		}
		trace = append(trace, next)

		// The two programs have the same addresses. User code belongs to the one
		// whose system call it ends in.
		if next.Class == Syscall {
			owner := "server"
			if abi.Syscall(p.word(registers, p.numberAt)) == abi.SysCall {
				owner = "client"
				calls++
			}
			for i := unowned; i < len(trace); i++ {
				if trace[i].Address < p.kernelBase {
					trace[i].Program = owner
				}
			}
			if owner == "client" {
				if calls == 2 {
					return trace, nil
				}
				trace = nil
			}
			unowned = len(trace)
		}
		if err := debugger.Step(); err != nil {
			return nil, err
		}
	}
	return nil, errors.New("the guest made no round trip in half a million instructions")
}

// annotate finds each instruction's place in the source, and its part in locking.
func (t Trace) annotate(image *build.Result) error {
	programs := append(slices.Clone(image.Programs), build.Program{Name: "kernel", ELF: image.Kernel})
	for _, program := range programs {
		table, err := symbol.Load(program.ELF)
		if err != nil {
			return fmt.Errorf("cannot read the debug data of %s: %w", program.Name, err)
		}
		places := map[uint64][]symbol.Frame{}
		for i := range t {
			if address := t[i].Address; t[i].Program == program.Name {
				if places[address] == nil {
					places[address] = table.Frames(address)
				}
				t[i].Frames = places[address]
			}
		}
	}
	t.markLocking()
	return nil
}
