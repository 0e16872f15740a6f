//go:build !metal

package main_test

import (
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"biglock/internal/mutate"
)

// The server has no Go runtime, and finds that out only when it gets to a use of
// it. So this reads its machine code, which covers the paths that no test takes.

var (
	function    = regexp.MustCompile(`^TEXT (\S+)`)
	initialiser = regexp.MustCompile(`\.init(\.\d+)?\(`)
	callee      = regexp.MustCompile(`^\s+(\S+:\d+)\s.*\s(?:CALL|BL|JMP|B)\S* runtime\.([^(\s]+)`)
	// These work without the runtime, or report a failed check. deferreturn is
	// reached only by a recovered panic.
	harmless = regexp.MustCompile(`^(morestack|gopanic|goPanic|panic|deferreturn$|memmove$|memclrNoHeapPointers$|` +
		`memequal|cmpstring$|ifaceeq$|duff|udiv$|u?int64(div|mod)$|f[a-z0-9]+(32|64)$)`)
)

func usesOfTheRuntime(t *testing.T, arch string, env ...string) (uses []string) {
	t.Helper()
	program := filepath.Join(t.TempDir(), "linux")
	build := exec.Command("go", "build", "-o", program, "-tags", "metal", "-trimpath", "-gcflags=all=-wb=false", ".")
	build.Env = append(append(build.Environ(), "GOOS=linux", "GOARCH="+arch, "GOARM=7,softfloat", "CGO_ENABLED=0"), env...)
	if output, err := build.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	listing, err := exec.Command("go", "tool", "objdump", "-s", `^(main\.|biglock/)`, program).Output()
	if err != nil {
		t.Fatal(err)
	}
	current := ""
	for line := range strings.Lines(string(listing)) {
		if match := function.FindStringSubmatch(line); match != nil {
			current = match[1]
		}
		if initialiser.MatchString(current) {
			t.Errorf("%s never runs: give its variables initialisers that the compiler can work out", current)
			current = ""
		}
		if !strings.Contains(line, "runtime.") {
			continue
		}
		if match := callee.FindStringSubmatch(line); match != nil && !harmless.MatchString(match[2]) {
			uses = append(uses, match[1]+": "+current+" calls runtime."+match[2])
		}
	}
	return uses
}

func TestServerNeedsNoRuntime(t *testing.T) {
	for _, arch := range []string{"amd64", "arm"} {
		for _, use := range usesOfTheRuntime(t, arch) {
			t.Errorf("%s: %s", arch, use)
		}
	}
}

func TestValueThatEscapesIsFound(t *testing.T) {
	escape := mutate.EnvIn(t, "../..", mutate.Mutation{
		File: "user/linux/identity.go", Old: "t.clearOnExit = address", New: "t.first.next = new(watch)",
	})
	for _, arch := range []string{"amd64", "arm"} {
		if uses := usesOfTheRuntime(t, arch, escape); len(uses) == 0 {
			t.Errorf("%s: an allocation went unnoticed", arch)
		}
	}
}
