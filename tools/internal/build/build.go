// Package build turns the kernel and a system of user programs into one
// bootable image, with the stock go command.
//
// It links each program, replaces the Go runtime's failure routines with
// traps, has the checker prove the kernel free of the runtime, and packs the
// result. The same source and options always give the same bytes.
package build

import (
	"context"
	"fmt"
	"os"

	"golang.org/x/sync/errgroup"

	"biglock/boot/image"
)

// Options say what to build.
type Options struct {
	Board  string   // one of Boards
	Lock   string   // one of Locks
	System string   // a built-in system, or the folder of a main package
	Args   []string // the root task's arguments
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
	Programs []Program // the root task comes first
	Source   string    // the folder that it was built from

	board board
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
	scratch, err := os.MkdirTemp("", "biglock-build-")
	if err != nil {
		return nil, fmt.Errorf("cannot make a folder to build in: %w", err)
	}
	defer os.RemoveAll(scratch)

	tools := toolchain{source: source, scratch: scratch, board: board, lock: options.Lock}
	system, err := findSystem(ctx, tools, options.System)
	if err != nil {
		return nil, err
	}
	result, err := linkAll(ctx, tools, system)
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
func linkAll(ctx context.Context, tools toolchain, system system) (*Result, error) {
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
	return &result, group.Wait()
}

func (r *Result) pack(args []byte) ([]byte, error) {
	stripped := make([]Program, len(r.Programs))
	for i, program := range r.Programs {
		contents, err := strip(program.ELF)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", program.Name, err)
		}
		stripped[i] = Program{Name: program.Name, ELF: contents}
	}
	archive, err := writeArchive(stripped, args)
	if err != nil {
		return nil, err
	}
	return image.Pack(r.board.format, r.Kernel, stripped[0].ELF, archive)
}
