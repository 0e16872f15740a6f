// Biglock builds images of the biglock microkernel, runs them in QEMU, and
// writes them to cards for real boards.
// "biglock help" lists its commands.
//
// Standard output carries only what was asked for: the guest's console, or
// help. Every message of biglock's own goes to standard error.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"
)

// The statuses with which biglock ends, when it is not passing on a guest's.
const (
	statusFailure = 1
	statusUsage   = 2
	statusTimeout = 124 // as timeout(1)
	statusSignal  = 128 // plus the signal's number, as a shell reports it
)

// A command is one of biglock's verbs.
type command struct {
	name     string
	operands string
	summary  string

	// prepare declares the command's flags, and returns what to do once they
	// have been parsed.
	prepare func(flags *flag.FlagSet) action
}

type action func(ctx context.Context, operands []string) error

func commands() []command {
	return []command{
		{"build", "[flags] SYSTEM [ARG...]", "build a bootable image", prepareBuild},
		{"run", "[flags] SYSTEM [ARG...]", "build an image and boot it in QEMU", prepareRun},
		{"bench", "[flags] [pingpong|redis]", "run the benchmarks, and write a file of results", prepareBench},
		{"trace", "[flags] [-- ARG...]", "list one round trip of ping-pong, instruction by instruction", prepareTrace},
		{"flash", "[flags] SYSTEM [ARG...] DEVICE", "write a bootable disk to an SD card, a USB stick or a file", prepareFlash},
		{"console", "[flags] PORT", "show a board's serial line, and save a log", prepareConsole},
		{"report", "[flags] RESULTS...", "make a page of plots from results, or from a board's serial log", prepareReport},
		{"init", "", "let the Go module in this folder import biglock/user/system", prepareInit},
		{"version", "", "print biglock's version, and where its source is", prepareVersion},
		{"help", "[COMMAND]", "describe a command and its flags", prepareHelp},
	}
}

// An exitError ends biglock with a chosen status, after any message.
type exitError struct {
	status  int
	message string
}

func (e exitError) Error() string { return e.message }

func usageError(format string, args ...any) error {
	return exitError{statusUsage, fmt.Sprintf(format, args...)}
}

func main() {
	ctx := untilSignal()
	err := dispatch(ctx, os.Args[1:])
	if err == nil {
		return
	}
	if ctx.Err() != nil {
		err = context.Cause(ctx) // whatever else failed, failed because of the signal
	}
	exit := exitError{statusFailure, err.Error()}
	errors.As(err, &exit)
	if exit.message != "" {
		fmt.Fprintln(os.Stderr, "biglock:", exit.message)
	}
	os.Exit(exit.status)
}

func dispatch(ctx context.Context, args []string) error {
	if len(args) == 0 {
		fmt.Fprint(os.Stderr, overview())
		return exitError{status: statusUsage}
	}
	name := args[0]
	if name == "-h" || name == "-help" || name == "--help" {
		name = "help"
	}
	command, err := findCommand(name)
	if err != nil {
		return err
	}
	flags := flag.NewFlagSet(name, flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	act := command.prepare(flags)
	switch err := flags.Parse(args[1:]); {
	case errors.Is(err, flag.ErrHelp):
		fmt.Print(command.help())
		return nil
	case err != nil:
		return usageError("%v: see biglock help %s", err, name)
	}
	return act(ctx, flags.Args())
}

func findCommand(name string) (command, error) {
	for _, command := range commands() {
		if command.name == name {
			return command, nil
		}
	}
	return command{}, usageError("unknown command %q: see biglock help", name)
}

// untilSignal returns a context that a fatal signal ends, so that biglock can
// stop its children and restore the terminal first.
func untilSignal() context.Context {
	ctx, cancel := context.WithCancelCause(context.Background())
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGQUIT)

	// With SIGPIPE caught, a write to a closed pipe fails instead of ending biglock.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
	go func() {
		number, _ := (<-signals).(syscall.Signal)
		cancel(exitError{statusSignal + int(number), "stopped by a signal: " + number.String()})
	}()
	return ctx
}
