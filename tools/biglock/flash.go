package main

import (
	"bufio"
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"strings"

	"biglock/tools/internal/build"
	"biglock/tools/internal/flash"
	"biglock/tools/internal/media"
)

func prepareFlash(flags *flag.FlagSet) action {
	options := systemFlags(flags)
	agreed := flags.Bool("yes", false, "do not ask before overwriting the device")
	return func(ctx context.Context, operands []string) error {
		last := len(operands) - 1
		if last < 1 || strings.HasPrefix(operands[last], "-") {
			return usageError("flash takes its flags, a system, and last a device: see biglock help flash")
		}
		target, err := flash.Open(operands[last])
		if err != nil {
			return err
		}
		defer target.Close()
		disk, err := diskImage(ctx, *options, operands[:last])
		if err != nil {
			return err
		}
		if err := target.CheckFit(disk); err != nil {
			return err
		}
		fmt.Fprintf(os.Stderr, "biglock: the target is %v\n", target)
		if !*agreed {
			if err := confirm(ctx); err != nil {
				return err
			}
		}
		// A signal replaces the error, and must not hide that the target is spoilt.
		if err := target.Write(ctx, disk, os.Stderr); err != nil {
			fmt.Fprintln(os.Stderr, "biglock:", err)
			return exitError{status: statusFailure}
		}
		fmt.Fprintf(os.Stderr, "biglock: wrote and verified %d MiB on %s\n", len(disk)>>20, target.Path)
		return nil
	}
}

// diskImage builds a system's disk, or reads one that was built before. That
// way, only the writing need be done as root.
func diskImage(ctx context.Context, options build.Options, operands []string) ([]byte, error) {
	name := operands[0]
	if !strings.HasSuffix(name, media.DiskExtension) {
		format, err := media.Find(options.Board, "disk")
		if err != nil {
			return nil, err
		}
		return buildFile(ctx, options, format, operands)
	}
	if len(operands) > 1 {
		return nil, usageError("%s is built already, and takes no arguments: give them to biglock build", name)
	}
	disk, err := os.ReadFile(name)
	if err == nil && !media.IsDisk(disk) {
		err = fmt.Errorf("%s is not a disk image: make one with biglock build -format disk", name)
	}
	return disk, err
}

// confirm asks the user, and takes anything but a clear yes for a no.
func confirm(ctx context.Context) error {
	fmt.Fprint(os.Stderr, "All that it holds will be lost. Overwrite it? [y/N] ")
	answers := make(chan string, 1)
	go func() {
		line, _ := bufio.NewReader(os.Stdin).ReadString('\n') // an error leaves no answer
		answers <- line
	}()
	select {
	case <-ctx.Done():
		fmt.Fprintln(os.Stderr)
		return context.Cause(ctx)
	case answer := <-answers:
		if answer == "" {
			fmt.Fprintln(os.Stderr)
			return errors.New("there was no answer, so nothing was written: run this on a terminal, or give -yes")
		}
		if answer = strings.ToLower(strings.TrimSpace(answer)); answer != "y" && answer != "yes" {
			return errors.New("nothing was written")
		}
		return nil
	}
}
