package main

import (
	"context"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"biglock/tools/internal/report"
	"biglock/tools/internal/results"
)

func prepareReport(flags *flag.FlagSet) action {
	folder := flags.String("o", "report", "write the page and its plots to `folder`")
	return func(ctx context.Context, operands []string) error {
		if len(operands) == 0 {
			return usageError("no results given: name a file or folder from biglock bench, or a board's serial log")
		}
		if at := slices.IndexFunc(operands, func(s string) bool { return strings.HasPrefix(s, "-") }); at >= 0 {
			return usageError("%s comes after the results: put flags first", operands[at])
		}
		// The input may be a pipe or a serial port that never ends, and a signal
		// must still stop biglock.
		done := make(chan error, 1)
		go func() { done <- writeReport(*folder, operands) }()
		select {
		case err := <-done:
			return err
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}

func writeReport(folder string, paths []string) error {
	set, err := results.Load(paths...)
	if err != nil {
		return err
	}
	for _, warning := range set.Warnings {
		fmt.Fprintln(os.Stderr, "biglock: warning:", warning)
	}
	files, err := report.Render(set)
	if err != nil {
		return err
	}
	if err := writeFiles(folder, files); err != nil {
		return fmt.Errorf("cannot write the report: %w: choose another folder with -o", err)
	}
	fmt.Fprintf(os.Stderr, "biglock: wrote %s (plots beside it: %d)\n", filepath.Join(folder, report.PageName), len(files)-1)
	return nil
}

func writeFiles(folder string, files map[string][]byte) error {
	if err := os.MkdirAll(folder, 0o777); err != nil {
		return err
	}
	for name, content := range files {
		if err := os.WriteFile(filepath.Join(folder, name), content, 0o666); err != nil {
			return err
		}
	}
	return nil
}
