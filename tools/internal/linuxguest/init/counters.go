//go:build linux

package main

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
)

var (
	statIdle  = regexp.MustCompile(`(?m)^cpu\d+ \d+ \d+ \d+ (\d+) `)
	timerNow  = regexp.MustCompile(`(?m)^now at (\d+) nsecs`)
	timerIdle = regexp.MustCompile(`\.idle_sleeptime *: (\d+) nsecs`)
	timerMode = regexp.MustCompile(`\.nohz_mode *: ([1-9])`)
)

// statUnit is the nanoseconds in a unit of /proc/stat.
const statUnit = 10_000_000

// counters makes a table of each core's idle time, from /proc/stat and /proc/timer_list.
//
// A tickless kernel reads the clock as a core starts and stops idling, and stops at
// an interrupt, so handlers count as busy. Both files show that total. The first
// rounds it down to 10 ms. The second has nanoseconds, but lacks a sleep that is
// still going on. So the larger is the better, and is exact for the core that reads.
func counters(stat, timers string) (string, error) {
	now, rounded, exact := numbers(timerNow, timers), numbers(statIdle, stat), numbers(timerIdle, timers)
	if len(now) != 1 || len(rounded) == 0 || len(exact) != len(rounded) {
		return "", errors.New("/proc/stat and /proc/timer_list do not give each core's idle time")
	}
	if len(numbers(timerMode, timers)) != len(rounded) {
		return "", errors.New("the kernel is not tickless, so its idle time is only sampled")
	}
	table := "core now_ns idle_ns\n"
	for core := range rounded {
		table += fmt.Sprintln(core, now[0], max(rounded[core]*statUnit, exact[core]))
	}
	return table, nil
}

func numbers(pattern *regexp.Regexp, text string) (found []uint64) {
	for _, match := range pattern.FindAllStringSubmatch(text, -1) {
		if number, err := strconv.ParseUint(match[1], 10, 64); err == nil {
			found = append(found, number)
		}
	}
	return found
}
