//go:build linux && (amd64 || arm)

package main

import (
	"errors"
	"fmt"
	"log"
	"os"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"biglock/user/sys"
	"biglock/user/system"
)

const (
	// roundsToWatch is how much the bystander must do to count as working.
	roundsToWatch = 8
	// patience is there only to turn a hang into a failure.
	patience = time.Minute
)

// A usage is a line of /proc/biglock/programs.
type usage struct {
	pid, processes, threads, limit int
	held
}

type held struct{ pages, slots, heapBytes int }

func usageOf(program string) (u usage) {
	for line := range strings.Lines(string(must(os.ReadFile("/proc/biglock/programs")))) {
		if rest, found := strings.CutPrefix(line, program+" "); found {
			must(fmt.Sscan(rest, &u.pid, &u.processes, &u.threads, &u.pages, &u.limit, &u.slots, &u.heapBytes))
			return u
		}
	}
	log.Fatalf("/proc/biglock/programs has no %s", program)
	return u
}

func judge() {
	check(bystanderWorks())
	shared.bystander.Store(uint32(usageOf("bystander").pid))
	passed := true
	test := func(name string, run func() error) {
		fmt.Println("=== RUN   Test" + name)
		start, verdict := time.Now(), "PASS"
		if err := errors.Join(run(), bystanderWorks()); err != nil {
			fmt.Println("   ", err)
			verdict, passed = "FAIL", false
		}
		fmt.Printf("--- %s: Test%s (%.2fs)\n", verdict, name, time.Since(start).Seconds())
	}
	for _, o := range offences {
		test(o.test, o.try)
	}
	test("AThousandProcessesLeakNothing", breedAndCompare)
	if !passed {
		fmt.Println("FAIL")
		os.Exit(1)
	}
	fmt.Println("PASS")
}

func until(what string, done func() bool) error {
	for start := time.Now(); !done(); time.Sleep(20 * time.Millisecond) {
		if time.Since(start) > patience {
			return fmt.Errorf("gave up waiting for %s", what)
		}
	}
	return nil
}

func bystanderWorks() error {
	from := shared.rounds.Load()
	return until("the bystander to work", func() bool { return shared.rounds.Load() > from+roundsToWatch })
}

func (o offence) try() (err error) {
	shared.evidence.Store(0)
	check(must(system.OpenPeer(o.name)).Signal())
	if o.endless {
		err = errors.Join(
			until("the offence", func() bool { return shared.evidence.Load() > 0 }),
			bystanderWorks(),
			unix.Kill(usageOf(o.name).pid, unix.SIGKILL),
		)
	}
	var now usage
	var peak int
	ended := until("it to end and give all back", func() bool {
		now = usageOf(o.name)
		peak = max(peak, now.pages)
		return now.processes == 0 && now.threads == 0 && now.held == usageOf(offences[0].name).held
	})
	if ended != nil {
		err = errors.Join(err, fmt.Errorf("%w: it has %+v, and the innocent program %+v", ended, now, usageOf(offences[0].name)))
	}
	if peak > now.limit {
		err = errors.Join(err, fmt.Errorf("it had %d pages, and its limit is %d", peak, now.limit))
	}
	if got := shared.evidence.Load(); got < o.evidence {
		err = errors.Join(err, fmt.Errorf("it got as far as %d, and should reach %d", got, o.evidence))
	}
	return err
}

func breedAndCompare() error {
	orders := must(system.OpenChannel("orders"))
	var after [2]usage
	for i, count := range []uintptr{100, 1000} { // the first warms up
		m := new(sys.Message).Set(0, count)
		if err := orders.Call(m); err != nil {
			return err
		}
		if m.Words[0] != count {
			return fmt.Errorf("%d of %d processes exited well", m.Words[0], count)
		}
		after[i] = usageOf("breeder")
	}
	if after[0] != after[1] {
		return fmt.Errorf("it had %+v, and now has %+v", after[0], after[1])
	}
	return nil
}
