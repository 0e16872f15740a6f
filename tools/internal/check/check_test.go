package check

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

var architectures = []string{"amd64", "arm"}

// samples holds testdata/sample, linked for each architecture. It is built with
// write barriers, so that the checker has some to find.
var samples = map[string][]byte{}

func TestMain(m *testing.M) {
	for _, goarch := range architectures {
		var err error
		if samples[goarch], err = linkSample(goarch); err != nil {
			fmt.Fprintln(os.Stderr, err)
			os.Exit(1)
		}
	}
	m.Run()
}

func linkSample(goarch string) ([]byte, error) {
	folder, err := os.MkdirTemp("", "biglock-sample-")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(folder)
	file := filepath.Join(folder, "sample")
	command := exec.Command("go", "build", "-o", file, "-trimpath", "-ldflags=-compressdwarf=false", "./testdata/sample")
	command.Env = append(os.Environ(), "GOOS=linux", "GOARCH="+goarch, "GOAMD64=v1", "GOARM=7,softfloat", "CGO_ENABLED=0")
	if output, err := command.CombinedOutput(); err != nil {
		return nil, fmt.Errorf("linking the sample for %s: %w\n%s", goarch, err, output)
	}
	return os.ReadFile(file)
}

// rules returns a Config for one function of the sample. The runtime's failure
// routines, which are traps in a kernel, are exits here.
func rules(function string, protected Registers) Config {
	return Config{
		Entries:    []Entry{{Name: "main." + function, Protected: protected}},
		StackLimit: 8000,
		Forbidden:  Runtime(),
		Exits:      []string{"main.exit", "runtime.morestack*", "runtime.panic*", "runtime.gopanic"},
	}
}

func problemsOf(t *testing.T, goarch string, config Config) Problems {
	t.Helper()
	var problems Problems
	if err := Check(samples[goarch], config); err != nil && !errors.As(err, &problems) {
		t.Fatal(err)
	}
	return problems
}

func TestVerdicts(t *testing.T) {
	type expected struct {
		kind Kind
		text string
	}
	accepted := expected{}
	for _, test := range []struct {
		name      string
		only      string // an architecture, or "" for both
		function  string
		protected Registers
		want      expected
	}{
		{"accepts bounds checks, division and atomics", "", "ordinary", 0, accepted},
		{"accepts memmove and Duff's devices", "", "copies", SSE, accepted},
		{"accepts system instructions", "", "system.abi0", 0, accepted},
		{"accepts a frame within the limit", "", "shallow", SSE, accepted},
		{"stops at a trap", "", "allocatesAfterTrap", SSE, accepted},
		{"stops at an exit", "", "allocatesAfterExit", SSE, accepted},

		{"finds the allocator", "", "allocates", SSE, expected{Forbidden, "the allocator"}},
		{"finds a write barrier", "", "storesPointer", SSE, expected{Forbidden, "a write barrier"}},
		{"finds the scheduler", "", "startsGoroutine", SSE, expected{Forbidden, "the Go scheduler"}},
		{"finds a system call", "", "callsLinux", SSE, expected{SystemCall, "system call"}},
		{"finds recursion", "", "recurses", SSE, expected{Recursion, "recursion into main.even"}},
		{"adds up the frames of a chain", "", "deep", SSE, expected{Overflow, "and has 8000"}},
		{"finds a vector register", "", "vector.abi0", 0, expected{Vector, "does not protect"}},
		{"follows a switch", "", "allocatesInSwitch", SSE, expected{Forbidden, "the allocator"}},
		{"follows a tail jump", "", "allocatesByTailJump.abi0", SSE, expected{Forbidden, "the allocator"}},
		{"goes on after a call that returns", "", "allocatesAfterReturn", SSE, expected{Forbidden, "the allocator"}},
		{"follows a read-only pointer", "", "callsConstant.abi0", 0, expected{Vector, "does not protect"}},
		{"refuses a writable pointer", "", "callsVariable.abi0", SSE, expected{Unresolved, "indirect call"}},
		{"refuses a pointer that depends on the path", "", "callsEither.abi0", SSE, expected{Unresolved, "indirect call"}},
		{"refuses a func variable", "", "callsHook", SSE, expected{Unresolved, "indirect call"}},
		{"refuses what it cannot decode", "", "garbage.abi0", SSE, expected{Undecodable, "cannot be decoded"}},
		{"refuses a push in a loop", "", "pushesInLoop.abi0", SSE, expected{UnknownStack, "cannot be known"}},
		{"refuses a switch of stacks", "", "switchesStack.abi0", SSE, expected{UnknownStack, "cannot be known"}},
		{"refuses an unbalanced return", "", "returnsUnbalanced.abi0", SSE, expected{UnknownStack, "without restoring"}},
		{"refuses to run off a function's end", "", "runsOffEnd.abi0", SSE, expected{Unresolved, "runs off the end"}},

		{"accepts a protected X register", "amd64", "vector.abi0", SSE, accepted},
		{"accepts a protected Y register", "amd64", "avx.abi0", SSE, accepted},
		{"accepts saving and restoring state", "amd64", "savesState.abi0", 0, accepted},
		{"accepts a call through a primitive", "amd64", "callsPrimitive", X87, accepted},
		{"looks inside a primitive", "amd64", "callsPrimitive", SSE, expected{Vector, "FLD1"}},
		{"finds the vector registers of a copy", "amd64", "copies", 0, expected{Vector, "MOVUPS"}},
		{"finds a Y register", "amd64", "avx.abi0", 0, expected{Vector, "Y15"}},
		{"finds an AVX-512 register", "amd64", "avx512.abi0", SSE, expected{Vector, "Y16"}},
		{"finds a mask register", "amd64", "mask.abi0", SSE, expected{Vector, "K1"}},
		{"finds FS in assembly", "amd64", "readsFS.abi0", SSE, expected{UserSegment, "FS"}},
		{"finds FS after a direct call into assembly", "amd64", "callsAssembly", SSE, expected{UserSegment, "FS"}},

		{"accepts setting other modes' stacks", "arm", "setsBankedStack", 0, accepted},
		{"does not decode data", "arm", "jumpsOverData", 0, accepted},
		{"finds the floating-point status register", "arm", "setsFPSCR", SSE, expected{Vector, "fpscr"}},
		{"finds NEON", "arm", "neon", SSE, expected{Vector, "does not protect"}},
		{"goes on after a conditional return", "arm", "returnsIfEqual", 0, expected{Forbidden, "the allocator"}},
	} {
		for _, goarch := range architectures {
			if test.only != "" && test.only != goarch {
				continue
			}
			t.Run(goarch+"/"+test.name, func(t *testing.T) {
				function := test.function
				if goarch == "arm" { // which has one calling convention
					function = strings.TrimSuffix(function, assemblySuffix)
				}
				problems := problemsOf(t, goarch, rules(function, test.protected))
				if test.want == accepted {
					if problems != nil {
						t.Fatal(problems)
					}
					return
				}
				if !slices.ContainsFunc(problems, func(p Problem) bool {
					return p.Kind == test.want.kind && strings.Contains(p.Summary, test.want.text)
				}) {
					t.Fatalf("want a problem of kind %d with %q; got %d: %v", test.want.kind, test.want.text, len(problems), problems)
				}
			})
		}
	}
}

// place returns the sample's one line that holds some text, as file:line.
func place(t *testing.T, text string) string {
	t.Helper()
	source, err := os.ReadFile("testdata/sample/main.go")
	if err != nil {
		t.Fatal(err)
	}
	before, _, found := strings.Cut(string(source), text)
	if !found {
		t.Fatalf("the sample lacks %q", text)
	}
	return fmt.Sprintf("tools/internal/check/testdata/sample/main.go:%d", strings.Count(before, "\n")+1)
}

func TestChainNamesEveryCallWithItsLine(t *testing.T) {
	want := []string{
		"main.allocates " + place(t, "\tinlined()"),
		"main.inlined " + place(t, "// the inlined call"),
		"main.allocate " + place(t, "// the allocation"),
	}
	for _, goarch := range architectures {
		problems := problemsOf(t, goarch, rules("allocates", SSE))
		if len(problems) != 1 || !slices.Equal(problems[0].Chain, want) {
			t.Errorf("%s: want one problem with the chain %q; got %v", goarch, want, problems)
		}
	}
}

func TestStackLimitIsExact(t *testing.T) {
	// callsConstant has only a return address, or a saved link register.
	for _, test := range []struct {
		goarch, function string
		need             int
	}{{"amd64", "callsConstant.abi0", 8}, {"arm", "callsConstant", 4}} {
		config := rules(test.function, SSE|VFP)
		config.StackLimit = test.need
		if problems := problemsOf(t, test.goarch, config); problems != nil {
			t.Errorf("%s: with %d bytes: %v", test.goarch, test.need, problems)
		}
		config.StackLimit--
		if problems := problemsOf(t, test.goarch, config); len(problems) != 1 || problems[0].Kind != Overflow {
			t.Errorf("%s: with a byte too few, want an overflow; got %v", test.goarch, problems)
		}
	}
}

func TestOverflowShowsEachFrame(t *testing.T) {
	for _, goarch := range architectures {
		problems := problemsOf(t, goarch, rules("deep", SSE))
		if len(problems) != 1 || len(problems[0].Chain) < 2 {
			t.Fatalf("%s: want one problem with a chain; got %v", goarch, problems)
		}
		for i, function := range []string{"main.deep ", "main.shallow "} {
			if line := problems[0].Chain[i]; !strings.HasPrefix(line, function) || !strings.Contains(line, " (50") {
				t.Errorf("%s: want %swith a little over 5000 bytes; got %q", goarch, function, line)
			}
		}
	}
}

func TestMissingEntryPointIsAnError(t *testing.T) {
	err := Check(samples["amd64"], rules("absent", 0))
	if err == nil || !strings.Contains(err.Error(), "main.absent is not in the linked kernel") {
		t.Fatalf("got %v", err)
	}
}

// The runtime and the standard library use every form that the compiler emits,
// and much that only assembly does.
func TestFollowsAllOfTheRuntime(t *testing.T) {
	for _, goarch := range architectures {
		program, err := load(samples[goarch])
		if err != nil {
			t.Fatal(err)
		}
		if len(program.functions) < 1000 {
			t.Fatalf("%s: only %d functions", goarch, len(program.functions))
		}
		config := Config{Exits: []string{"runtime.morestack*", "runtime.panic*", "runtime.gopanic", "runtime.throw"}}
		c := checker{program: program, config: config, routines: map[uint64]*routine{}}
		for _, function := range program.functions {
			if function.matches([]string{"main.*", "go:*"}) { // bad on purpose, or the linker's markers
				continue
			}
			isCompiled := func() bool { return strings.Contains(program.describe(function.start)[0], ".go:") }
			for _, found := range c.routineAt(function.start).findings {
				if found.kind == Undecodable || found.kind == UnknownStack && isCompiled() {
					t.Errorf("%s: %s %s", goarch, function.name, found.text)
				}
			}
		}
	}
}
