package qemu_test

import (
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"testing"
)

func written(t *testing.T, folder, name, text string) string {
	t.Helper()
	path := filepath.Join(folder, name)
	if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestBatchingLibraryChangesNothingButTheCalls(t *testing.T) {
	folder := t.TempDir()
	shell(t, ".", `gcc -Wall -Werror -O -o "$1/batch" testdata/batch.c`, folder)
	result := biglock(t, "run", "-cores", "2", "-trace", written(t, folder, "batch.toml", `
		[program.batch]
		executable = "batch"
		main = true
		network = true
		env = { LD_PRELOAD = "/dev/batch.so" }`))
	result.expect(t, 0, "\nPASS\n", "epoll_wait(")
	// Of the program's nine reads and writes that follow epoll_wait, a timer may
	// come before any one. It cannot come before them all.
	if calls := regexp.MustCompile(`(?m)\] (read|write)\(\d+, .*\) = (2|3|4|8|11)$`).FindAllString(result.stdout, -1); len(calls) >= 9 {
		t.Errorf("the library saved no calls: %q", calls)
	}
}

// spreading crowds its threads on one core and lets them go. It ends when each has
// a core to itself, and has had its calls served there.
const spreading = `package main

import (
	"fmt"
	"os"
	"runtime"
	"sync"
	"sync/atomic"
	"syscall"
	"unsafe"
)

func allow(set uint64) { syscall.RawSyscall(syscall.SYS_SCHED_SETAFFINITY, 0, 8, uintptr(unsafe.Pointer(&set))) }

func main() {
	getcpu := map[string]uintptr{"amd64": 309, "arm": 345}[runtime.GOARCH]
	var where [3]atomic.Uint32
	var crowded, all sync.WaitGroup
	var spread atomic.Bool
	crowded.Add(len(where))
	for i := range where {
		all.Go(func() {
			runtime.LockOSThread()
			allow(1)
			crowded.Done()
			crowded.Wait()
			for allow(7); !spread.Load(); {
				var core uint32
				syscall.RawSyscall(getcpu, uintptr(unsafe.Pointer(&core)), 0, 0)
				where[i].Store(1 << core)
				spread.CompareAndSwap(false, where[0].Load()|where[1].Load()|where[2].Load() == 7)
			}
		})
	}
	all.Wait()
	counters, err := os.ReadFile("/proc/biglock/counters")
	fmt.Println(string(counters), err)
}
`

func TestBusyThreadsSpreadOverTheCoresAndAreServedThere(t *testing.T) {
	program := written(t, t.TempDir(), "spreading.go", spreading)
	for _, board := range boards {
		result := biglock(t, "run", "-board", board, "-cores", "3", program)
		result.expect(t, 0)
		result.expectLines(t, `core .* linux_calls`, `0 .* [1-9]\d*`, `1 .* [1-9]\d*`, `2 .* [1-9]\d*`)
	}
}

func TestTrivialLinuxCallStaysWithinItsBudget(t *testing.T) {
	for board, budget := range map[string]int{"pc": 1650, "sabrelite": 2000} {
		result := biglock(t, "run", "-board", board, "-cores", "1", "-icount", "./user/linuxbench", "Call")
		result.expect(t, 0)
		match := regexp.MustCompile(`BenchmarkCall/cores=1 \d+ (\d+) ns/op`).FindStringSubmatch(result.stdout)
		if match == nil {
			t.Fatal(result)
		}
		if got, _ := strconv.Atoi(match[1]); got > budget {
			t.Errorf("%s: getpid takes %d instructions, and its budget is %d", board, got, budget)
		}
	}
}
