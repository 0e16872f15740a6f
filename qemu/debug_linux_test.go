package qemu_test

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"biglock/internal/mutate"
)

func TestDebuggerStopsInTheIPCPathAndInAProgram(t *testing.T) {
	const script = ` -nx -batch -ex 'program client' -ex 'break biglock/kernel.fastEntry' -ex continue -ex 'print cpu.ID' -ex delete` +
		` -ex 'break user/pingpong/client/main.go:main.main' -ex continue -ex kill`
	for _, board := range boards {
		t.Run(board, func(t *testing.T) {
			scratch := t.TempDir()
			run := invocation{args: []string{"run", "-board", board, "-cores", "2", "-gdb", "pingpong"}, env: []string{"TMPDIR=" + scratch}}.command(t)
			pipe, err := run.StderrPipe()
			if err != nil {
				t.Fatal(err)
			}
			start(t, run)
			messages := bufio.NewReader(pipe)
			waiting, _ := messages.ReadString('\n')
			command, _ := messages.ReadString('\n')
			if !strings.Contains(waiting, "on 127.0.0.1:") || !strings.HasPrefix(command, "  gdb-multiarch ") {
				t.Fatalf("want a loopback port and a command; got %q and %q", waiting, command)
			}

			ctx, cancel := context.WithTimeout(t.Context(), patience)
			defer cancel()
			session, err := exec.CommandContext(ctx, "sh", "-c", "exec "+strings.TrimSpace(command)+script).CombinedOutput()
			const want = `(?s)Breakpoint 1, biglock/kernel\.fastEntry .*kernel/fastpath.go:\d+\n\d+\t\s*\S.*\$1 = [01]\b.*` +
				`Breakpoint 2, .*main\.main .*client/main.go:\d+\n\d+\t\s*(func main|\S+ :=)`
			if !regexp.MustCompile(want).Match(session) {
				t.Fatalf("want two stops, with their source; got %v\n%s", err, session)
			}

			rest, _ := io.ReadAll(messages)
			expectStatus(t, run, 1)
			if left, _ := os.ReadDir(scratch); len(left) > 0 || !strings.Contains(string(rest), "the debugger ended the guest") {
				t.Errorf("it left %v behind, and said %q", left, rest)
			}
		})
	}
}

// TestUserFaultIsShownWithFunctionAndLine plants bugs in ping-pong's server.
func TestUserFaultIsShownWithFunctionAndLine(t *testing.T) {
	const file = "user/pingpong/server/main.go"
	line := strings.Count(strings.Split(string(readFile(t, checkout+"/"+file)), "func main() {")[0], "\n") + 1
	for _, bug := range []struct{ body, cause, place string }{
		{"*kept = 1", "", "at"},
		{"small[n] = 1", " index or slice out of range", "from"},
		{"kept = new(int)", " use of the heap, goroutines or defer, which need the Go runtime", "from"},
	} {
		for _, board := range boards {
			t.Run(bug.body+"/"+board, func(t *testing.T) {
				planted := "var kept *int; var small [2]byte; var n = 2; func planted() { " + bug.body + " }\nfunc main() { planted()"
				run := invocation{
					args:      []string{"run", "-board", board, "-cores", "1", "pingpong"},
					mutations: []mutate.Mutation{{File: file, Old: "func main() {", New: planted}},
				}.command(t)
				m := machine{t: t, line: bufio.NewReader(startPiped(t, run))}
				m.await("biglock: fault: server: ")
				m.await("\n")
				if err := run.Process.Signal(os.Interrupt); err != nil { // the root task waits for ever
					t.Fatal(err)
				}
				console := m.finish()
				expectStatus(t, run, 130)
				want := fmt.Sprintf(`\n  in server, going by the thread's name:%s\n  %s 0x\w+ main.planted %s:%d\n`, bug.cause, bug.place, file, line)
				if !regexp.MustCompile(want).MatchString(console) {
					t.Errorf("want %q in:\n%s", want, console)
				}
			})
		}
	}
}
