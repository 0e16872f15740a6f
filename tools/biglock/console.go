package main

import (
	"context"
	"flag"
	"fmt"
	"io"
	"os"

	"biglock/tools/internal/console"
)

func prepareConsole(flags *flag.FlagSet) action {
	baud := flags.Int("baud", 115200, "the line's `speed`")
	name := flags.String("o", "", "save the log in `file`, which must be new (default the first free console-N.log)")
	once := flags.Bool("once", false, "end when the board prints its exit line, with that status")
	return func(ctx context.Context, operands []string) error {
		if len(operands) != 1 {
			return usageError("console takes its flags and then one serial port, such as /dev/ttyUSB0: see biglock help console")
		}
		if *baud <= 0 {
			return usageError("-baud %d is not a speed: both boards use 115200", *baud)
		}
		port, err := console.OpenPort(operands[0], *baud)
		if err != nil {
			return err
		}
		defer port.Close()
		keys, restore, err := console.Keyboard(os.Stdin)
		if err != nil {
			return err
		}
		defer restore()
		log, err := console.CreateLog(*name)
		if err != nil {
			return err
		}
		defer log.Close()

		fmt.Fprintf(os.Stderr, "biglock: showing %s at %d baud, and saving it in %s; Ctrl-C ends\n", operands[0], *baud, log.Name())
		monitor := console.NewMonitor(os.Stdout, nil)
		ended := func() bool {
			_, exited := monitor.Exit()
			return *once && (exited || monitor.PanicEnded())
		}
		if err := port.Join(ctx, keys, io.MultiWriter(log, monitor), ended); err != nil {
			return err
		}
		if !ended() { // Ctrl-C is the ordinary way out
			fmt.Fprintf(os.Stderr, "\nbiglock: the log is %s\n", log.Name())
			return nil
		}
		return verdict(monitor, 0, nil)
	}
}
