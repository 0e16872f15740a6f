package main

import (
	"context"
	"flag"
	"os"

	"biglock/tools/internal/build"
	"biglock/tools/internal/trace"
)

func prepareTrace(flags *flag.FlagSet) action {
	options := imageFlags(flags)
	return func(ctx context.Context, operands []string) error {
		source, err := build.FindSource()
		if err != nil {
			return err
		}
		trip, err := trace.Record(ctx, source, options.Board, options.Lock, operands...)
		if err != nil {
			return err
		}
		return trip.Write(os.Stdout)
	}
}
