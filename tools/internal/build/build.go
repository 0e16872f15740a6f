// Package build turns the kernel and a system of user programs into one
// bootable image, with the stock go command.
//
// It links each program, replaces the Go runtime's failure routines with
// traps, has the checker prove the kernel free of the runtime, and packs the
// result. Ordinary programs are built as for Linux, and go into the image as
// files, with the Linux server and a plan for it.
//
// The same source and options always give the same bytes.
package build

import (
	"context"
	"fmt"
	"os"

	"golang.org/x/sync/errgroup"

	"biglock/boot/image"
	"biglock/internal/plan"
)

// Options say what to build.
type Options struct {
	Board  string   // one of Boards
	Lock   string   // one of Locks
	System string   // one of Systems, a .toml system file, a Go main package, or a Linux executable
	Args   []string // for the root task, or for the main program

	// The rest apply to ordinary programs.
	Cores   int  // that the machine has, if that is known
	Trace   bool // print the main program's Linux calls
	Network bool // give a lone program sockets, though it shows no need of them
	Symbols bool // fill in Result.LinuxPrograms
}

// A Program is a linked user program.
type Program struct {
	Name string // its name in the archive
	ELF  []byte // with symbols and debug data
}

// A Result is an image, and the files that give its addresses their names.
type Result struct {
	Image    []byte
	Kernel   []byte    // an ELF file with symbols and debug data
	Programs []Program // the freestanding ones; the root task comes first
	Source   string    // the folder that it was built from

	// These are set if the system is of ordinary programs.
	Plan          *plan.System
	Summary       string // who got what, in indented lines
	LinuxPrograms []Program
	Modules       map[string]string // the folder of each Go program's module, by its path

	board   board
	members []member // of the archive, beside the programs and the arguments
}

// WithArgs returns the image with other arguments. It links nothing.
func (r *Result) WithArgs(words []string) ([]byte, error) {
	args, err := encodeArgs(words)
	if err != nil {
		return nil, err
	}
	return r.pack(args)
}

// Build builds an image from the source checkout in the folder source.
func Build(ctx context.Context, source string, options Options) (*Result, error) {
	board, err := findBoard(options.Board)
	if err != nil {
		return nil, err
	}
	if err := checkLock(options.Lock); err != nil {
		return nil, err
	}
	args, err := encodeArgs(options.Args)
	if err != nil {
		return nil, err
	}
	if source, err = realPath(source); err != nil {
		return nil, fmt.Errorf("cannot find biglock's source: %w", err)
	}
	scratch, err := os.MkdirTemp("", "biglock-build-")
	if err != nil {
		return nil, fmt.Errorf("cannot make a folder to build in: %w", err)
	}
	defer os.RemoveAll(scratch)

	tools := toolchain{source: source, scratch: scratch, board: board, lock: options.Lock}
	system, err := findSystem(ctx, tools, options)
	if err != nil {
		return nil, err
	}
	result, err := linkAll(ctx, tools, system, options.Symbols)
	if err != nil {
		return nil, err
	}
	result.Image, err = result.pack(args)
	if err != nil {
		return nil, fmt.Errorf("cannot pack the image: %w", err)
	}
	return result, nil
}

// linkAll makes the kernel and the user programs side by side.
func linkAll(ctx context.Context, tools toolchain, system system, symbols bool) (*Result, error) {
	result := Result{Source: tools.source, board: tools.board}
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() (err error) {
		result.Kernel, err = tools.linkKernel(ctx)
		return err
	})
	group.Go(func() (err error) {
		result.Programs, err = tools.linkPrograms(ctx, system)
		return err
	})
	if system.linux != nil {
		group.Go(func() error { return system.linux.link(ctx, tools, symbols, &result) })
	}
	return &result, group.Wait()
}

func (r *Result) pack(args []byte) ([]byte, error) {
	stripped := make([]member, len(r.Programs))
	for i, program := range r.Programs {
		contents, err := strip(program.ELF)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", program.Name, err)
		}
		stripped[i] = member{program.Name, contents}
	}
	archive, err := writeArchive(append(stripped, r.members...), args)
	if err != nil {
		return nil, err
	}
	return image.Pack(r.board.format, r.Kernel, stripped[0].contents, archive)
}
