package main

import (
	"context"
	"flag"
	"os"
	"slices"
	"strings"
	"time"

	"biglock/tools/internal/bench"
	"biglock/tools/internal/build"
)

func prepareBench(flags *flag.FlagSet) action {
	var options bench.Options
	flags.BoolVar(&options.Quick, "quick", false, "take a few short runs of fewer points, in about two minutes")
	flags.StringVar(&options.Folder, "o", "results", "write the results into `folder`")
	flags.IntVar(&options.Cores, "cores", 0, "use up to this `number` of cores (default 8 on pc, or the host's if more)")
	flags.IntVar(&options.Runs, "runs", 0, "the `number` of runs of each timed point (default 16)")
	flags.DurationVar(&options.Time, "time", 0, "the `time` of a run in the paper's figures; other runs take a quarter (default 1s)")
	filters := []filter{
		newFilter(flags, "board", build.Boards(), &options.Boards),
		newFilter(flags, "lock", build.Locks(), &options.Locks),
		newFilter(flags, "meter", bench.Meters(), &options.Meters),
	}
	return func(ctx context.Context, operands []string) (err error) {
		switch {
		case len(operands) > 0 && operands[0] != "pingpong":
			return usageError("unknown benchmark %q: choose pingpong", operands[0])
		case len(operands) > 1:
			return usageError("unexpected argument %q: flags come before the benchmark's name", operands[1])
		case options.Cores < 0 || options.Cores > 64:
			return usageError("cannot use %d cores: give -cores from 1 to 64", options.Cores)
		case options.Runs < 0 || options.Runs > 1e6:
			return usageError("cannot make %d runs: give -runs from 1 to 1000000", options.Runs)
		case options.Time < 0 || options.Time > time.Hour:
			return usageError("a run cannot take %v: give -time as a time such as 500ms, of up to 1h", options.Time)
		}
		for _, f := range filters {
			if err := f.apply(); err != nil {
				return err
			}
		}
		if options.Source, err = build.FindSource(); err != nil {
			return err
		}
		return bench.Run(ctx, options, os.Stderr)
	}
}

// A filter is a flag that chooses some of a list of names.
type filter struct {
	name   string
	all    []string
	text   *string
	chosen *[]string
}

func newFilter(flags *flag.FlagSet, name string, all []string, chosen *[]string) filter {
	return filter{name, all, flags.String(name, strings.Join(all, ","), "a `list` of the "+name+"s to measure"), chosen}
}

func (f filter) apply() error {
	for word := range strings.SplitSeq(*f.text, ",") {
		if !slices.Contains(f.all, word) {
			return usageError("unknown %s %q: choose from %s", f.name, word, strings.Join(f.all, ", "))
		}
		if !slices.Contains(*f.chosen, word) {
			*f.chosen = append(*f.chosen, word)
		}
	}
	return nil
}
