package qemu_test

import (
	"context"
	"fmt"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"biglock/internal/mutate"
)

var boards = []string{"pc", "sabrelite"}

// shortRun is a ping-pong that is long enough for every core to take part.
var shortRun = []string{"pingpong", "-runs", "2", "-time", "300ms", "-warmup", "50ms"}

var (
	resultLine = regexp.MustCompile(`(?m)^BenchmarkPingPong/board=(\w+)/lock=(\w+)/cores=(\d+)\S* \d+ [\d.]+ ns/op \d+ trips/s\r?$`)
	pairLine   = regexp.MustCompile(`(?m)^pingpong: core (\d+) made (\d+) measured trips, and its server agrees\r?$`)
)

// checkPingPong checks the console of a shortRun.
func checkPingPong(t *testing.T, console, board, lock string, cores int) {
	t.Helper()
	results := resultLine.FindAllStringSubmatch(console, -1)
	if len(results) != 2 {
		t.Fatalf("want 2 results in:\n%s", console)
	}
	for _, result := range results {
		if result[1] != board || result[2] != lock || result[3] != strconv.Itoa(cores) {
			t.Errorf("want board %s, lock %s and %d cores in %q", board, lock, cores, result[0])
		}
	}
	pairs := pairLine.FindAllStringSubmatch(console, -1)
	if len(pairs) != cores {
		t.Fatalf("want a line for each of %d cores in:\n%s", cores, console)
	}
	for core, pair := range pairs {
		if pair[1] != strconv.Itoa(core) || pair[2] == "0" {
			t.Errorf("want trips on core %d; got %q", core, pair[0])
		}
	}
	if !strings.HasSuffix(strings.TrimSpace(console), "\nbiglock: exit 0") {
		t.Errorf("want the exit line last in:\n%s", console)
	}
	if warned := strings.Contains(console, "is unsafe"); warned != (lock == "none") {
		t.Errorf("warning that the kernel is unsafe: %v, with lock %s", warned, lock)
	}
}

func runPingPong(t *testing.T, board, lock string, cores int, flags ...string) outcome {
	t.Helper()
	args := append([]string{"run", "-board", board, "-lock", lock, "-cores", strconv.Itoa(cores)}, flags...)
	result := biglock(t, append(args, shortRun...)...)
	result.expect(t, 0)
	checkPingPong(t, result.stdout, board, lock, cores)
	return result
}

func TestPingPongRunsOnEveryCore(t *testing.T) {
	for board, counts := range map[string][]int{"pc": {1, 2, 4, 8, 16}, "sabrelite": {1, 2, 4}} {
		for _, cores := range counts {
			t.Run(fmt.Sprintf("%s/%d", board, cores), func(t *testing.T) { runPingPong(t, board, "bkl", cores, "-mem", "128") })
		}
	}
}

func TestPingPongRunsUnderEveryLock(t *testing.T) {
	for _, board := range boards {
		for _, lock := range []string{"fine", "rtm", "none"} {
			for _, cores := range []int{2, 4} {
				t.Run(fmt.Sprintf("%s/%s/%d", board, lock, cores), func(t *testing.T) { runPingPong(t, board, lock, cores) })
			}
		}
	}
}

func TestAllMemoryIsFound(t *testing.T) {
	free := regexp.MustCompile(`(\d+) MiB free`)
	for _, c := range []struct {
		board     string
		mem, want int
	}{{"pc", 6144, 6144}, {"sabrelite", 200, 200}, {"sabrelite", 2048, 1791}} {
		t.Run(fmt.Sprintf("%s/%d", c.board, c.mem), func(t *testing.T) {
			result := runPingPong(t, c.board, "bkl", 1, "-mem", strconv.Itoa(c.mem))
			got, _ := strconv.Atoi(free.FindStringSubmatch(result.stdout)[1])
			if got > c.want || got < c.want-20 {
				t.Errorf("%d MiB free; want %d less the image", got, c.want)
			}
		})
	}
}

// plainQEMU boots an image with the commands that docs/commands.md gives.
func plainQEMU(t *testing.T, board, image string, extra ...string) string {
	t.Helper()
	command := map[string]string{
		"pc":        "qemu-system-x86_64 -M q35 -m 512 FLAGS -serial stdio",
		"sabrelite": "qemu-system-arm -M sabrelite -m 1024 FLAGS -serial null -serial stdio",
	}[board]
	words := strings.Fields(strings.Replace(command, "FLAGS", "-smp 4 -accel tcg,thread=single -nic none -display none -no-reboot", 1))
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	console, err := exec.CommandContext(ctx, words[0], append(append(words[1:], extra...), "-kernel", image)...).Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s", command, err, console)
	}
	return string(console)
}

func buildImage(t *testing.T, args ...string) string {
	t.Helper()
	image := filepath.Join(t.TempDir(), "image")
	biglock(t, append([]string{"build", "-o", image}, args...)...).expect(t, 0)
	return image
}

func TestImageNeedsNothingButQEMU(t *testing.T) {
	for _, board := range boards {
		t.Run(board, func(t *testing.T) {
			checkPingPong(t, plainQEMU(t, board, buildImage(t, append([]string{"-board", board}, shortRun...)...)), board, "bkl", 4)
		})
	}
}

func TestLoadersCommandLineOverridesStoredArguments(t *testing.T) {
	image := buildImage(t, "pingpong", "-bad")
	console := plainQEMU(t, "pc", image, "-append", "quiet -- -cores 3 "+strings.Join(shortRun[1:], " "))
	checkPingPong(t, console, "pc", "bkl", 3)
}

func TestLockOptionsAreCheckedAtBoot(t *testing.T) {
	images := map[string]string{}
	for _, lock := range []string{"bkl", "rtm"} {
		images[lock] = buildImage(t, append([]string{"-lock", lock}, shortRun...)...)
	}
	checkPingPong(t, plainQEMU(t, "pc", images["rtm"], "-append", "rtm.spurious=3"), "pc", "rtm", 4)
	for _, c := range []struct{ lock, option, want string }{
		{"rtm", "rtm=hardware", "this processor has no RTM"},
		{"rtm", "rtm=maybe", "takes hardware or emulated"},
		{"rtm", "rtm.spurious=x", "takes a number"},
		{"bkl", "rtm=hardware", "rtm"},
	} {
		console := plainQEMU(t, "pc", images[c.lock], "-append", c.option)
		_, refusal, _ := strings.Cut(console, "biglock: cannot boot: ")
		if !strings.Contains(refusal, c.want) || !strings.HasSuffix(refusal, "biglock: exit 1\r\n") {
			t.Errorf("%s under %s: want a refusal with %q; got:\n%s", c.option, c.lock, c.want, console)
		}
	}
}

func TestUnfitMachineIsRefused(t *testing.T) {
	for _, c := range []struct{ flags, want string }{
		{"-board pc -mem 16", "too little memory"},
		{"-board sabrelite -mem 12", "too little memory"},
		{"-cpu qemu32", "lacks 64-bit mode"},
		{"-cpu qemu64,-nx", "no-execute"},
		{"-cpu qemu64,-tsc", "time-stamp counter"},
	} {
		t.Run(c.flags, func(t *testing.T) {
			result := biglock(t, strings.Fields("run -cores 1 "+c.flags+" pingpong")...)
			result.expect(t, 1, "biglock: cannot boot: ", c.want)
		})
	}
}

func TestPingPongSweepsCoresAndThinks(t *testing.T) {
	result := biglock(t, strings.Fields("run -cores 3 pingpong -cores sweep -think 100 -runs=1 -time 200ms -warmup 0")...)
	result.expect(t, 0, "cores=1/think=100 ", "cores=2/think=100 ", "cores=3/think=100 ")
}

func TestPingPongRefusesBadArguments(t *testing.T) {
	image := buildImage(t, "pingpong")
	for args, want := range map[string]string{
		"-runs 0":    `-runs takes a number from 1 to 1000000, not "0"`,
		"-time 5":    `-time takes a time`,
		"-warmup":    `-warmup takes a time`,
		"-cores 1,5": "this machine has 4 cores",
		"-speed 3":   "unknown flag -speed",
		"fast":       `unexpected argument "fast"`,
	} {
		console := plainQEMU(t, "pc", image, "-append", "-- "+args)
		if !strings.Contains(console, want) || !strings.HasSuffix(console, "biglock: exit 2\r\n") {
			t.Errorf("%s: want %q and status 2; got:\n%s", args, want, console)
		}
	}
}

func TestClientNoticesAServerThatMiscounts(t *testing.T) {
	invocation{
		args:      append([]string{"run", "-cores", "1"}, shortRun...),
		mutations: []mutate.Mutation{{File: "user/pingpong/server/main.go", Old: "trips++", New: "trips += 2"}},
	}.run(t).expect(t, 1, "but its server counted")
}

func TestUserLevelDriverEchoesThroughInterrupts(t *testing.T) {
	text := strings.Repeat("The quick brown fox. ", 40) // more than its ring holds
	for _, board := range boards {
		t.Run(board, func(t *testing.T) {
			result := invocation{args: []string{"run", "-board", board, "echo"}, stdin: strings.NewReader(text + "\x04")}.run(t)
			result.expect(t, 0, text, fmt.Sprintf("echo: %d bytes", len(text)), "interrupts on core 3")
		})
	}
}

// No hardware is at hand, so the kernel is made to claim that it is on some.
// QEMU's Cortex-A9 has a cycle counter that stays at zero.
func TestCyclesAreReportedOnlyOnHardware(t *testing.T) {
	for board, count := range map[string]string{"pc": `[1-9][\d.]*`, "sabrelite": `[\d.]+`} {
		cycles := regexp.MustCompile(`(?m)^BenchmarkPingPong.* trips/s ` + count + ` cycles/op$`)
		run := invocation{args: strings.Fields("run -board " + board + " -cores 1 pingpong -runs 1 -time 20ms -warmup 0")}
		result := run.run(t)
		if result.expect(t, 0, "machine: emulated\n"); strings.Contains(result.stdout, "cycles/op") {
			t.Errorf("want no cycles under emulation; got %v", result)
		}
		run.mutations = []mutate.Mutation{{File: "kernel/boot.go", Old: "k.machine.Emulated()", New: "false"}}
		result = run.run(t)
		if result.expect(t, 0, "machine: hardware\n"); !cycles.MatchString(result.stdout) {
			t.Errorf("want cycles; got %v", result)
		}
	}
}
