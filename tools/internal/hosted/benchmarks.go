//go:build !metal

package main

import (
	"errors"
	"fmt"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// batch is how many operations are done between two looks at the clock.
const batch = 256

// pingPong measures a pair on each of the processors.
func pingPong(processors []int) error {
	m := boot(len(processors))
	for core := range processors {
		m.spawnPair(core)
	}
	m.start()
	var pairs []pair
	for core := range processors {
		pairs = append(pairs, serve(m.cpu(core)))
	}
	details := fmt.Sprintf("/cores=%d", len(pairs))
	if *think != 0 {
		details += fmt.Sprintf("/think=%d", *think)
	}

	if _, _, err := race(processors, pairs, *warmup); err != nil {
		return err
	}
	for range *runs {
		trips, elapsed, err := race(processors, pairs, *duration)
		if err != nil {
			return err
		}
		perTrip := float64(elapsed) / float64(trips)
		report("Hosted", details, trips, perTrip, fmt.Sprintf(" %.0f trips/s", 1e9/perTrip))
	}
	return nil
}

// race runs all the pairs at once. The time is from the first start to the last end.
func race(processors []int, pairs []pair, length time.Duration) (trips int, elapsed time.Duration, err error) {
	starts, ends := make([]time.Time, len(pairs)), make([]time.Time, len(pairs))
	var total atomic.Int64
	err = onProcessors(processors, func(core int) error {
		start := time.Now()
		count, err := repeat(length, func() error { return pairs[core].trips(batch, *think) })
		starts[core], ends[core] = start, time.Now()
		total.Add(int64(count))
		return err
	})
	return int(total.Load()), slices.MaxFunc(ends, time.Time.Compare).Sub(slices.MinFunc(starts, time.Time.Compare)), err
}

// onProcessors runs work on a thread that is pinned to each processor. They start together.
func onProcessors(processors []int, work func(index int) error) error {
	failures := make([]error, len(processors))
	var pinned atomic.Int64
	var threads sync.WaitGroup
	for index, processor := range processors {
		threads.Go(func() {
			runtime.LockOSThread() // never unlocked, so the pinned thread ends with the goroutine
			failures[index] = pin(processor)
			for pinned.Add(1); pinned.Load() < int64(len(processors)); {
			}
			if failures[index] == nil {
				failures[index] = work(index)
			}
		})
	}
	threads.Wait()
	return errors.Join(failures...)
}

// repeat does batches for so long, and at least one. It returns the count of operations.
func repeat(length time.Duration, oneBatch func() error) (operations int, err error) {
	for start := time.Now(); err == nil && (operations == 0 || time.Since(start) < length); operations += batch {
		err = oneBatch()
	}
	return operations, err
}

// holdTime takes the meter's own cost from a round trip, which leaves two kernel
// entries. They hold the big lock from their first step to their last. Batches of
// the two kinds alternate, and the median difference ignores those that the host
// interrupted.
func holdTime() error {
	m := boot(1)
	m.spawnPair(0)
	m.start()
	full, empty := serve(m.cpu(0)), emptyPair()
	if _, err := repeat(*warmup, func() error { return full.trips(batch, 0) }); err != nil {
		return err
	}
	var overheads, differences []time.Duration
	for range *runs {
		overheads, differences = overheads[:0], differences[:0]
		trips, err := repeat(*duration, func() error {
			start := time.Now()
			emptyErr := empty.trips(batch, 0)
			overhead := time.Since(start)
			fullErr := full.trips(batch, 0)
			overheads, differences = append(overheads, overhead), append(differences, time.Since(start)-2*overhead)
			return errors.Join(emptyErr, fullErr)
		})
		if err != nil {
			return err
		}
		report("HostedHold", "", 2*trips, median(differences)/(2*batch), "")
		report("HostedOverhead", "", trips, median(overheads)/batch, "")
	}
	return nil
}

func median(times []time.Duration) float64 {
	slices.Sort(times)
	return float64(times[len(times)/2])
}

// manyThreads measures a yield and a round trip, beside threads that take no part.
func manyThreads() error {
	for threads := 10; threads <= 10_000; threads *= 10 {
		m := boot(1)
		m.populate(threads - 2)
		m.spawnPair(0)
		m.start()
		if err := measureBeside("schedule", threads, func() error { return yields(m.cpu(0), batch) }); err != nil {
			return err
		}
		p := serve(m.cpu(0))
		if err := measureBeside("ipc", threads, func() error { return p.trips(batch, 0) }); err != nil {
			return err
		}
	}
	return nil
}

func measureBeside(op string, threads int, oneBatch func() error) error {
	if _, err := repeat(*warmup, oneBatch); err != nil {
		return err
	}
	for range *runs {
		start := time.Now()
		operations, err := repeat(*duration, oneBatch)
		if err != nil {
			return err
		}
		each := float64(time.Since(start)) / float64(operations)
		report("HostedThreads", fmt.Sprintf("/op=%s/threads=%d", op, threads), operations, each, "")
	}
	return nil
}
