//go:build linux

// Linuxbench measures what an ordinary program pays. It prints Go's benchmark
// format, and runs on Linux too. The argument is a pattern for the benchmarks' names.
//
//	biglock run -icount -cores 1 ./user/linuxbench 'Call|Clock|Pipe|Fault'
//	biglock run -cores 2 ./user/linuxbench Compute
package main

import (
	"fmt"
	"log"
	"os"
	"regexp"
	"runtime"
	"slices"
	"sync"
	"syscall"
	"time"
)

var benchmarks = []struct {
	name string
	n    int
	body func(n int)
}{
	{"Call", 500, call},
	{"Clock", 500, clock},
	{"Pipe", 200, pipe},
	{"Fault", 256, fault},
	{"Compute", 1, compute},
}

func main() {
	pattern := ""
	if len(os.Args) > 1 {
		pattern = os.Args[1]
	}
	chosen, err := regexp.Compile(pattern)
	check(err)
	for _, b := range benchmarks {
		if !chosen.MatchString(b.name) {
			continue
		}
		// The median leaves out the runs that a timer or the runtime's own threads fell into.
		times := make([]time.Duration, 9)
		for i := range times {
			start := time.Now()
			b.body(b.n)
			times[i] = time.Since(start)
		}
		slices.Sort(times)
		fmt.Printf("Benchmark%s/cores=%d %d %d ns/op\n", b.name, runtime.NumCPU(), b.n, int64(times[len(times)/2])/int64(b.n))
	}
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

// call makes the most trivial call that there is.
func call(n int) {
	for range n {
		syscall.Getpid()
	}
}

func clock(n int) {
	for start := time.Now(); n > 0; n-- {
		_ = time.Since(start)
	}
}

// pipe writes a byte, and reads it back.
func pipe(n int) {
	var ends [2]int
	check(syscall.Pipe(ends[:]))
	for b := []byte{0}; n > 0; n-- {
		_, err := syscall.Write(ends[1], b)
		check(err)
		_, err = syscall.Read(ends[0], b)
		check(err)
	}
	check(syscall.Close(ends[0]))
	check(syscall.Close(ends[1]))
}

// fault maps pages, writes to each in turn, and unmaps them.
func fault(n int) {
	size := os.Getpagesize()
	memory, err := syscall.Mmap(-1, 0, n*size, syscall.PROT_READ|syscall.PROT_WRITE, syscall.MAP_PRIVATE|syscall.MAP_ANON)
	check(err)
	for i := range n {
		memory[i*size] = 1
	}
	check(syscall.Munmap(memory))
}

// compute sorts the same numbers on however many cores there are, in more
// goroutines than that, with the collector at work.
func compute(int) {
	var group sync.WaitGroup
	for seed := range uint32(32) {
		group.Go(func() {
			numbers := make([]uint32, 20_000)
			for i := range numbers {
				seed = seed*1664525 + 1013904223
				numbers[i] = seed
			}
			slices.Sort(numbers)
		})
	}
	group.Wait()
}
