package main

import (
	"context"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"biglock/tools/internal/build"
)

func prepareBuild(flags *flag.FlagSet) action {
	options := imageFlags(flags)
	format := flags.String("format", "elf", "the image's `format`: elf")
	output := flags.String("o", "", "write the image to `file` (default SYSTEM-BOARD-LOCK.elf)")
	return func(ctx context.Context, operands []string) error {
		if *format != "elf" {
			return fmt.Errorf("unknown format %q: choose elf", *format)
		}
		result, err := buildImage(ctx, *options, operands)
		if err != nil {
			return err
		}
		file := *output
		if file == "" {
			file = defaultName(operands[0], *options)
		}
		if err := os.WriteFile(file, result.Image, 0o666); err != nil {
			return fmt.Errorf("cannot write the image: %w: choose another place with -o", err)
		}
		fmt.Fprintf(os.Stderr, "biglock: wrote %s (%d KiB)\n", file, len(result.Image)>>10)
		return nil
	}
}

// imageFlags declares the flags of every command that builds an image.
func imageFlags(flags *flag.FlagSet) *build.Options {
	var options build.Options
	boards, locks := build.Boards(), build.Locks()
	flags.StringVar(&options.Board, "board", boards[0], "the `board`: "+strings.Join(boards, ", "))
	flags.StringVar(&options.Lock, "lock", locks[0], "the kernel's `lock`: "+strings.Join(locks, ", "))
	return &options
}

// buildImage builds what the operands SYSTEM [ARG...] describe.
func buildImage(ctx context.Context, options build.Options, operands []string) (*build.Result, error) {
	if len(operands) == 0 {
		return nil, usageError("no system given: name one of %s, or the folder of a Go main package",
			strings.Join(build.Systems(), ", "))
	}
	options.System, options.Args = operands[0], operands[1:]
	source, err := build.FindSource()
	if err != nil {
		return nil, err
	}
	return build.Build(ctx, source, options)
}

func defaultName(system string, options build.Options) string {
	if folder, err := filepath.Abs(system); err == nil {
		system = folder // so that "." has a name
	}
	return fmt.Sprintf("%s-%s-%s.elf", filepath.Base(system), options.Board, options.Lock)
}
