//go:build !metal

// Hosted is the hosted meter: the kernel's core and its lock, as the build tag
// chooses it, on the host's own processor. "biglock bench" builds and runs it.
//
// Each core of a model machine is a pinned host thread, which plays a client and
// a server in turn and calls the kernel's entry points as the stubs would. So the
// cycles and the cache traffic of the kernel are real. There is no mode switch,
// no address-space switch and no timer.
package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"runtime"
	"runtime/debug"
	"strconv"
	"strings"
	"time"

	"biglock/arch"
	"biglock/lock"
)

var (
	runs     = flag.Int("runs", 16, "the `number` of runs of each point")
	duration = flag.Duration("time", time.Second, "the `time` of a run")
	warmup   = flag.Duration("warmup", 2*time.Second, "the `time` before the first run of each point")
	coreList = flag.String("cores", "1", "for pingpong, a `list` of core counts")
	think    = flag.Int("think", 0, "for pingpong, `turns` of an empty loop between calls")
)

func main() {
	// Like the metal's kernel, this program may be built without write barriers.
	debug.SetGCPercent(-1)
	arch.DedicateHostCores(true)
	flag.Parse()
	if err := measure(flag.Arg(0)); err != nil {
		fmt.Fprintln(os.Stderr, "hosted:", err)
		os.Exit(1)
	}
}

func measure(benchmark string) error {
	processors, err := hostProcessors()
	if err != nil {
		return err
	}
	// The spare one lets the runtime preempt a core without making another wait.
	runtime.GOMAXPROCS(len(processors) + 1)
	switch benchmark {
	case "pingpong":
		for word := range strings.SplitSeq(*coreList, ",") {
			cores, err := strconv.Atoi(word)
			if most := min(len(processors), arch.MaxCores); err != nil || cores < 1 || cores > most {
				return fmt.Errorf("cannot use %q cores: give -cores numbers from 1 to %d", word, most)
			}
			if err := pingPong(processors[:cores]); err != nil {
				return err
			}
		}
		return nil
	case "hold":
		return onProcessors(processors[:1], func(int) error { return holdTime() })
	case "threads":
		return onProcessors(processors[:1], func(int) error { return manyThreads() })
	}
	return errors.New("name one benchmark after the flags: pingpong, hold or threads")
}

// report prints a run of a benchmark. The details end its name, and more ends the line.
func report(benchmark, details string, operations int, nanoseconds float64, more string) {
	fmt.Printf("Benchmark%s/lock=%s%s %d %.2f ns/op%s\n", benchmark, lock.Name, details, operations, nanoseconds, more)
}
