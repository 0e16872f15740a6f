//go:build linux

package main

import (
	"strings"
	"testing"
)

// These are made up, in the form of Linux 6.1's. Core 1 is in the middle of a long sleep.
const (
	stat   = "cpu  9 0 9 912 0 0 0 0 0 0\ncpu0 5 0 5 12 0 0 0 0 0 0\ncpu1 4 0 4 900 0 0 0 0 0 0\nintr 1 2 3 4 5\n"
	timers = `Timer List Version: v0.9
now at 10000000000 nsecs

cpu: 0
  .nohz_mode      : 2
  .idle_sleeptime : 123456789 nsecs
  .iowait_sleeptime: 0 nsecs
cpu: 1
  .nohz_mode      : 2
  .idle_sleeptime : 5000000001 nsecs
  .iowait_sleeptime: 0 nsecs
`
)

func TestIdleTimeIsTheBetterOfTheTwoFiles(t *testing.T) {
	const want = "core now_ns idle_ns\n0 10000000000 123456789\n1 10000000000 9000000000\n"
	if got, err := counters(stat, timers); got != want || err != nil {
		t.Errorf("got %q and %v, want %q", got, err, want)
	}
}

func TestIdleTimeThatIsSampledOrMissingIsRefused(t *testing.T) {
	for _, text := range []string{strings.Replace(timers, ": 2", ": 0", 1), ""} {
		if table, err := counters(stat, text); err == nil {
			t.Errorf("got %q from %q, want an error", table, text)
		}
	}
}
