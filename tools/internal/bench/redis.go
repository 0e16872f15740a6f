package bench

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"biglock/internal/dialogue"
	"biglock/qemu"
	"biglock/tools/internal/linuxguest"
	"biglock/tools/internal/results"
)

// runRedis boots a guest with a Redis on each core, and measures it.
func (r *runner) runRedis(ctx context.Context, s step) error {
	ycsb, err := r.hostProgram(ctx, "ycsb")
	if err != nil {
		return err
	}
	image, kernel, err := r.redisImage(ctx, &s)
	if err != nil {
		return err
	}
	ports, err := dialogue.FreePorts(s.machine.Cores)
	if err != nil {
		return err
	}
	for core, port := range ports {
		s.machine.Publish = append(s.machine.Publish, qemu.Forward{Host: port, Guest: dialogue.FirstPort + core})
	}
	return r.collect(ctx, s, func(ctx context.Context, output io.Writer) error {
		return withGuest(ctx, s.machine, image, kernel, output, func(ctx context.Context, guest *dialogue.Guest) error {
			about, err := guest.AwaitReady()
			if err != nil {
				return err
			}
			if s.lock == results.Linux {
				r.file.write("# %s", about)
			}
			generators, err := startGenerators(ctx, ycsb, s.workload, ports)
			if err != nil {
				return err
			}
			defer generators.stop()
			return measureRedis(s, guest, generators, output)
		})
	})
}

// redisImage returns what to boot, and gives the step's machine what that needs.
// The kernel, with its symbols, is only for biglock.
func (r *runner) redisImage(ctx context.Context, s *step) (image, kernel []byte, err error) {
	if s.lock != results.Linux {
		built, err := r.images.get(ctx, r.source, *s)
		if err != nil {
			return nil, nil, err
		}
		return built.Image, built.Kernel, nil
	}
	if r.linux == nil {
		if r.linux, err = linuxguest.New(ctx, r.source, r.scratch); err != nil {
			return nil, nil, err
		}
	}
	s.machine.Append = linuxguest.CommandLine
	s.machine.Initrd, err = r.linux.Initrd(s.machine.Cores)
	return r.linux.Kernel, nil, err
}

// withGuest runs a machine for as long as work takes. If the machine stops first,
// so does work's context. After an error, the console's last lines go to log.
func withGuest(ctx context.Context, machine qemu.Machine, image, kernel []byte, log io.Writer,
	work func(context.Context, *dialogue.Guest) error,
) error {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	input, keyboard := io.Pipe()
	screen, output := io.Pipe()
	guest := dialogue.Follow(screen, keyboard)
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		err := machine.Run(ctx, image, input, newMonitor(output, kernel))
		if err == nil {
			err = dialogue.ErrEnded
		}
		stop(err)
		_, _ = input.Close(), output.Close()
	}()
	err := work(ctx, guest)
	stop(err)
	<-stopped
	if err == nil {
		return nil
	}
	if cause := context.Cause(ctx); !errors.Is(err, cause) {
		err = cause // the machine's end came first, and explains the rest
	}
	_, _ = fmt.Fprintln(log, strings.Join(guest.Recent(), "\n")) // err matters more
	return err
}

// measureRedis prints a result for each run.
func measureRedis(s step, guest *dialogue.Guest, generators *generators, output io.Writer) error {
	if _, err := generators.run(s.timing.warmup); err != nil {
		return err
	}
	for range s.timing.runs {
		var run redisRun
		var err error
		if run.before, err = guest.Counters(); err != nil {
			return err
		}
		if run.served, err = generators.run(s.timing.time); err != nil {
			return err
		}
		if run.after, err = guest.Counters(); err != nil {
			return err
		}
		line, err := run.result(s)
		if err != nil {
			return err
		}
		if _, err := fmt.Fprintln(output, line); err != nil {
			return err
		}
	}
	return nil
}

// A redisRun is what the generators saw, between two readings of each core's counters.
type redisRun struct {
	served
	before, after []dialogue.Row
}

func (r redisRun) gain(core int, counter string) float64 {
	return r.after[core].Number(counter) - r.before[core].Number(counter)
}

// result returns the run as a line of Go's benchmark format.
func (r redisRun) result(s step) (string, error) {
	cores := s.machine.Cores
	if len(r.before) != cores || len(r.after) != cores {
		return "", fmt.Errorf("the guest has counters for %d cores, and then %d, and not for %d", len(r.before), len(r.after), cores)
	}
	var busy, utilisation float64
	var eachCore string
	for core := range cores {
		elapsed, idle := r.gain(core, "now_ns"), r.gain(core, "idle_ns")
		if idle < 0 || idle >= elapsed {
			return "", fmt.Errorf("core %d claims to have idled for %.0f ns of %.0f: try a longer -time", core, idle, elapsed)
		}
		share := 1000 * (1 - idle/elapsed)
		busy, utilisation = busy+elapsed-idle, utilisation+share/float64(cores)
		eachCore += fmt.Sprintf(" %.1f %s", share, results.CoreUtilisation(core))
	}

	line := fmt.Sprintf("Benchmark%s/board=%s/lock=%s/cores=%d", results.Redis, s.machine.Board, s.lock, cores)
	if s.crowded {
		line += "/" + results.Crowded
	}
	line += fmt.Sprintf(" %d", r.requests)
	if s.meter == WallClock { // beside a clock that counts instructions, the host's means nothing
		line += fmt.Sprintf(" %s %.2f %s%s", r.figures, utilisation, results.Utilisation, eachCore)
	}
	for _, counter := range []string{"entries", "contended", "ipis", "aborts", "fallbacks", "linux_calls"} {
		if _, counted := r.after[0][counter]; !counted {
			continue // Linux has none of these
		}
		total := 0.0
		for core := range cores {
			total += r.gain(core, counter)
		}
		line += fmt.Sprintf(" %.4f %s/op", total/float64(r.requests), strings.ReplaceAll(counter, "_", "-"))
	}
	return line + fmt.Sprintf(" %.0f %s", busy/float64(r.requests), results.BusyTime), nil
}
