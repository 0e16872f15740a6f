//go:build !metal

package main

import (
	"fmt"
	"os"

	"golang.org/x/sys/unix"
)

// hostProcessors returns those that this program may use. As on the metal, each
// physical core comes before any second hyperthread.
func hostProcessors() ([]int, error) {
	var allowed unix.CPUSet
	if err := unix.SchedGetaffinity(0, &allowed); err != nil {
		return nil, fmt.Errorf("cannot list the host's processors: %w", err)
	}
	var first, further []int
	seen := map[string]bool{}
	for processor := 0; len(first)+len(further) < allowed.Count(); processor++ {
		if !allowed.IsSet(processor) {
			continue
		}
		siblings, err := os.ReadFile(fmt.Sprintf("/sys/devices/system/cpu/cpu%d/topology/thread_siblings_list", processor))
		if err == nil && seen[string(siblings)] {
			further = append(further, processor)
		} else {
			first, seen[string(siblings)] = append(first, processor), true
		}
	}
	return append(first, further...), nil
}

// pin keeps the calling thread on one processor.
func pin(processor int) error {
	var only unix.CPUSet
	only.Set(processor)
	if err := unix.SchedSetaffinity(0, &only); err != nil {
		return fmt.Errorf("cannot pin a thread to processor %d: %w", processor, err)
	}
	return nil
}
