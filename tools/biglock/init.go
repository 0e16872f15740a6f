package main

import (
	"context"
	"flag"
	"fmt"
	"os"

	"biglock/tools/internal/build"
)

func prepareInit(*flag.FlagSet) action {
	return func(ctx context.Context, operands []string) error {
		if len(operands) > 0 {
			return usageError("init takes no operands, and got %q: run it in your module's folder", operands[0])
		}
		source, err := build.FindSource()
		if err != nil {
			return err
		}
		module, err := build.Require(ctx, source, ".")
		if err != nil {
			return err
		}
		fmt.Fprintf(os.Stderr, "biglock: the module in %s can import biglock/user/system, from %s\n", module, source)
		return nil
	}
}
