package qemu_test

import (
	"regexp"
	"strings"
	"testing"

	"biglock/internal/mutate"
)

// TestKernelPanicNamesCauseCoreAndCallers plants a bug in the path of a client's
// first wait, on core 2, while other cores are busy.
func TestKernelPanicNamesCauseCoreAndCallers(t *testing.T) {
	const deep = "var room [2000]byte; room[n] = 1; n += uintptr(room[c.steps])"
	for _, bug := range []struct{ name, before, body, cause string }{
		{"bounds", "", "_ = c.payload[n+1000]", "index or slice out of range"},
		{"division", "", "n /= n - 2", "division by zero"},
		{"panic", "", `panic("planted")`, "planted"},
		{"nil", "", "n = c.woken.PC", "unexpected trap: page fault at 0x"},
		{"write to code", "", "f := fastEntry; ***(***uint32)(unsafe.Pointer(&f)) = 0", "unexpected trap: page fault at 0x"},
		// The checker rules out a real overflow, so raise the guard instead.
		{"overflow", "(*[3]uintptr)(unsafe.Pointer(c))[2] += 6000", deep, "kernel stack overflow"},
	} {
		for _, board := range boards {
			t.Run(bug.name+"/"+board, func(t *testing.T) {
				const wait = "func (c *Core) sysWait(t *TCB, call abi.Syscall) abi.Error {"
				planted := "//go:noinline\nfunc planted(c *Core, n uintptr) uintptr { _ = unsafe.Pointer(c); " + bug.body + "; return n }\n" +
					wait + "if c.CPU.ID == 2 { " + bug.before + "; planted(c, 2) }"
				result := invocation{
					args: append([]string{"run", "-board", board}, shortRun...),
					mutations: []mutate.Mutation{
						{File: "kernel/notification.go", Old: wait, New: planted},
						{File: "kernel/notification.go", Old: "import (", New: `import ("unsafe"`},
					},
				}.run(t)
				result.expect(t, 1, "biglock: panic: "+bug.cause, "\n  core 2\n")

				_, report, _ := strings.Cut(result.stdout, "biglock: panic: ")
				chain := `(?s)kernel\.planted kernel/notification.go:\d+.*sysWait kernel/notification.go:\d+.*` +
					`\.syscall kernel/entry.go:\d+.*\.handle kernel/entry.go:\d+.*slowEntry kernel/entry.go:\d+`
				if !regexp.MustCompile(chain).MatchString(report) {
					t.Errorf("want the callers from planted to slowEntry in:\n%s", report)
				}
				for _, line := range strings.Split(strings.TrimSpace(report), "\n")[1:] {
					if !strings.HasPrefix(line, "  ") {
						t.Errorf("%q follows the report, so not every core stopped", line)
					}
				}
			})
		}
	}
}
