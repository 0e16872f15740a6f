package main

import (
	"context"
	"flag"
	"fmt"
	"runtime"
	"runtime/debug"

	"biglock/tools/internal/build"
)

// version is set by make install and make dist.
var version string

func prepareVersion(*flag.FlagSet) action {
	return func(_ context.Context, operands []string) error {
		if len(operands) > 0 {
			return usageError("version takes no operands, and got %q", operands[0])
		}
		fmt.Printf("biglock %s %s %s/%s\n", versionName(), runtime.Version(), runtime.GOOS, runtime.GOARCH)
		if source, err := build.FindSource(); err == nil {
			fmt.Println("source:", source)
		}
		return nil
	}
}

func versionName() string {
	if version != "" {
		return version
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}
