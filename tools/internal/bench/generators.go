package bench

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"io"
	"os/exec"
	"regexp"
	"strconv"
	"time"
)

// generators is a running tools/internal/ycsb, which has one for each Redis.
type generators struct {
	command    *exec.Cmd
	input      io.WriteCloser
	answers    *bufio.Scanner
	complaints bytes.Buffer
}

// served is what the generators saw in one run.
type served struct {
	requests int
	figures  string // throughput and latencies, with their units
}

// startGenerators returns when every Redis has its records.
func startGenerators(ctx context.Context, program string, w Workload, ports []int) (*generators, error) {
	args := []string{"-records", strconv.Itoa(w.Records), "-clients", strconv.Itoa(w.Clients), "-check=" + strconv.FormatBool(w.Check)}
	for _, port := range ports {
		args = append(args, strconv.Itoa(port))
	}
	g := &generators{command: exec.CommandContext(ctx, program, args...)}
	g.command.Stderr = &g.complaints
	answers, err := g.command.StdoutPipe()
	if err != nil {
		return nil, err
	}
	if g.input, err = g.command.StdinPipe(); err != nil {
		return nil, err
	}
	if err := g.command.Start(); err != nil {
		return nil, fmt.Errorf("cannot start the generators: %w", err)
	}
	if g.answers = bufio.NewScanner(answers); !g.answers.Scan() {
		return nil, g.failure()
	}
	return g, nil
}

var ranLine = regexp.MustCompile(`^ran ([1-9]\d*) requests (.+)$`)

func (g *generators) run(length time.Duration) (served, error) {
	if _, err := fmt.Fprintln(g.input, length); err != nil || !g.answers.Scan() {
		return served{}, g.failure()
	}
	match := ranLine.FindStringSubmatch(g.answers.Text())
	if match == nil {
		return served{}, fmt.Errorf("the generators answered %q", g.answers.Text())
	}
	requests, err := strconv.Atoi(match[1])
	return served{requests, match[2]}, err
}

func (g *generators) failure() error {
	g.stop()
	return fmt.Errorf("the generators failed (%v): %s", g.command.ProcessState, bytes.TrimSpace(g.complaints.Bytes()))
}

// stop ends the program, which has nothing more to say. It may be called twice.
func (g *generators) stop() {
	_, _ = g.input.Close(), g.command.Wait()
}
