// Ycsb drives Redis servers on 127.0.0.1 with YCSB's workload A, a generator for each.
//
//	ycsb [-records N] [-clients N] [-check] PORT...
//
// It loads the records, and prints "loaded". Each line of its input is then a time,
// such as 30s, for which all the generators run. It answers with a line such as
//
//	ran 1000 requests 33.3 requests/s 900 p50-ns/op ...
//
// The first request that fails ends it, with status 1.
//
// It is a program, which "biglock bench" builds, because go-ycsb prints on standard
// output, and exits when its data check fails.
package main

import (
	"bufio"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/HdrHistogram/hdrhistogram-go"
	"golang.org/x/sync/errgroup"
)

// settings are what all the generators have in common.
type settings struct {
	records, clients int
	check            bool
}

func main() {
	var s settings
	flag.IntVar(&s.records, "records", 32_000, "the `number` of records in each server")
	flag.IntVar(&s.clients, "clients", 16, "the `number` of connections to each server")
	flag.BoolVar(&s.check, "check", false, "check every value that is read")
	flag.Parse()

	answers := os.Stdout
	quiet, err := os.OpenFile(os.DevNull, os.O_WRONLY, 0)
	if err == nil {
		os.Stdout = quiet
		err = drive(s, flag.Args(), os.Stdin, answers)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "ycsb:", err)
		os.Exit(1)
	}
}

func drive(s settings, ports []string, input io.Reader, answers io.Writer) error {
	if len(ports) == 0 || s.records < 1 || s.clients < 1 {
		return errors.New("give at least one port, one record and one client")
	}
	var clients []*client
	for _, port := range ports {
		generator, err := newGenerator(s, port)
		if err != nil {
			return err
		}
		clients = append(clients, generator...)
	}
	if err := together(clients, (*client).load); err != nil {
		return err
	}
	_, err := fmt.Fprintln(answers, "loaded")
	for lines := bufio.NewScanner(input); err == nil && lines.Scan(); {
		var length time.Duration
		if length, err = time.ParseDuration(lines.Text()); err == nil {
			err = run(clients, length, answers)
		}
	}
	return err
}

func run(clients []*client, length time.Duration, answers io.Writer) error {
	start := time.Now()
	err := together(clients, func(c *client, ctx context.Context) error { return c.run(ctx, start.Add(length)) })
	if err != nil {
		return err
	}
	elapsed := time.Since(start)

	all := newHistogram()
	for _, c := range clients {
		all.Merge(c.latencies)
	}
	at := func(percentile float64) int64 { return all.ValueAtQuantile(percentile) * int64(time.Microsecond) }
	_, err = fmt.Fprintf(answers, "ran %d requests %.2f requests/s %d p50-ns/op %d p95-ns/op %d p99-ns/op %d p999-ns/op\n",
		all.TotalCount(), float64(all.TotalCount())/elapsed.Seconds(), at(50), at(95), at(99), at(99.9))
	return err
}

// newHistogram holds latencies in microseconds, to two digits.
func newHistogram() *hdrhistogram.Histogram { return hdrhistogram.New(1, time.Hour.Microseconds(), 2) }

// together has every client work at once, until all are done or one fails.
func together(clients []*client, work func(*client, context.Context) error) error {
	group, ctx := errgroup.WithContext(context.Background())
	for _, c := range clients {
		group.Go(func() error {
			if err := work(c, ctx); err != nil {
				return fmt.Errorf("port %s: %w", c.port, err)
			}
			return nil
		})
	}
	return group.Wait()
}
