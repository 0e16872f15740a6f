package qemu_test

// However a run ends, QEMU must be gone and the terminal as it was.

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

// hang is a QEMU that prints its process id, and then ignores all it can.
const hang = `trap '' INT TERM HUP PIPE; printf '%d\r\n' $$; exec sleep 600`

func readProcessID(t *testing.T, console io.Reader) int {
	t.Helper()
	var id int
	if _, err := fmt.Fscan(console, &id); err != nil {
		t.Fatalf("no process id on the console: %v", err)
	}
	return id
}

// expectGone waits for a fake QEMU to end. An orphan stays a zombie until init
// collects it, which counts as ended.
func expectGone(t *testing.T, id int) {
	t.Helper()
	for deadline := time.Now().Add(30 * time.Second); time.Now().Before(deadline); time.Sleep(5 * time.Millisecond) {
		if status, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", id)); err != nil || bytes.Contains(status, []byte(") Z ")) {
			return
		}
	}
	t.Errorf("QEMU outlived biglock; killing it: %v", syscall.Kill(id, syscall.SIGKILL))
}

func start(t *testing.T, command *exec.Cmd) {
	t.Helper()
	if err := command.Start(); err != nil {
		t.Fatal(err)
	}
}

// startPiped starts a command, and returns its standard output.
func startPiped(t *testing.T, command *exec.Cmd) io.ReadCloser {
	t.Helper()
	console, err := command.StdoutPipe()
	if err != nil {
		t.Fatal(err)
	}
	start(t, command)
	return console
}

func expectStatus(t *testing.T, command *exec.Cmd, want int) {
	t.Helper()
	if err := command.Wait(); command.ProcessState.ExitCode() != want {
		t.Errorf("want status %d; got %v", want, err)
	}
}

func TestHungGuestIsEndedAtTheTimeout(t *testing.T) {
	result := withFakeQEMU(t, hang, "run", "-timeout", "2s", "selftest").run(t)
	id := readProcessID(t, strings.NewReader(result.stdout))
	result.expectMessage(t, 124, "still running after 2s", fmt.Sprintf("its last output was:\n  | %d\n", id))
	expectGone(t, id)
}

func TestSignalLeavesNothingBehind(t *testing.T) {
	const killed = -1
	for signal, status := range map[syscall.Signal]int{
		syscall.SIGINT: 130, syscall.SIGTERM: 143, syscall.SIGHUP: 129, syscall.SIGKILL: killed,
	} {
		t.Run(signal.String(), func(t *testing.T) {
			scratch := t.TempDir()
			command := withFakeQEMU(t, hang, "run", "selftest").command(t)
			command.Env = append(command.Env, "TMPDIR="+scratch)
			id := readProcessID(t, startPiped(t, command))
			if err := command.Process.Signal(signal); err != nil {
				t.Fatal(err)
			}
			expectStatus(t, command, status)
			expectGone(t, id)
			if files, err := os.ReadDir(scratch); err != nil || len(files) > 0 && status != killed {
				t.Errorf("temporary files are left: %v, %v", files, err)
			}
		})
	}
}

func TestQEMUBehindAWrapperScriptIsEndedToo(t *testing.T) {
	command := withFakeQEMU(t, `sleep 600 & echo $!; wait`, "run", "selftest").command(t)
	id := readProcessID(t, startPiped(t, command))
	if err := command.Process.Signal(syscall.SIGINT); err != nil {
		t.Fatal(err)
	}
	expectGone(t, id)
	expectStatus(t, command, 130)
}

func TestClosedOutputEndsTheRun(t *testing.T) {
	command := withFakeQEMU(t, `trap '' PIPE; while :; do echo $$; done 2>&-`, "run", "selftest").command(t)
	console := startPiped(t, command)
	id := readProcessID(t, console)
	console.Close()
	expectStatus(t, command, 1)
	expectGone(t, id)
}

// A terminal is a pseudo-terminal, with the test at its keyboard and screen.
type terminal struct {
	user   *os.File
	screen *bufio.Reader
}

func openTerminal(t *testing.T) terminal {
	t.Helper()
	user, err := os.OpenFile("/dev/ptmx", os.O_RDWR|unix.O_NOCTTY, 0)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { user.Close() })
	if err := unix.IoctlSetPointerInt(int(user.Fd()), unix.TIOCSPTLCK, 0); err != nil {
		t.Fatal(err)
	}
	return terminal{user, bufio.NewReader(user)}
}

// start starts a command as the terminal's only user, so that reading the
// screen fails, and does not hang, once the command has ended.
func (term terminal) start(t *testing.T, command *exec.Cmd) {
	t.Helper()
	number, err := unix.IoctlGetInt(int(term.user.Fd()), unix.TIOCGPTN)
	if err != nil {
		t.Fatal(err)
	}
	device, err := os.OpenFile(fmt.Sprintf("/dev/pts/%d", number), os.O_RDWR|unix.O_NOCTTY, 0)
	if err != nil {
		t.Fatal(err)
	}
	defer device.Close()
	command.Stdin, command.Stdout = device, device
	command.SysProcAttr = &syscall.SysProcAttr{Setsid: true, Setctty: true}
	start(t, command)
}

func (term terminal) settings(t *testing.T) unix.Termios {
	t.Helper()
	settings, err := unix.IoctlGetTermios(int(term.user.Fd()), unix.TCGETS) // both ends share them
	if err != nil {
		t.Fatal(err)
	}
	return *settings
}

func (term terminal) press(t *testing.T, keys string) {
	t.Helper()
	if _, err := term.user.WriteString(keys); err != nil {
		t.Fatal(err)
	}
}

func (term terminal) line(t *testing.T) string {
	t.Helper()
	line, err := term.screen.ReadString('\n')
	if err != nil {
		t.Fatal(err)
	}
	return line
}

func TestTerminalGivesKeysToTheGuestAndIsRestored(t *testing.T) {
	// The guest answers one key, and the next tells it how to end.
	const script = `printf '%d\r\n' $$
		printf 'got %s\r\n' "$(head -c 1)"
		case $(head -c 1) in
		e) printf 'biglock: exit 0\r\n' ;;
		k) kill -KILL $$ ;;
		esac`
	for name, test := range map[string]struct {
		key    string
		status int
	}{"exit": {"e", 0}, "QEMU killed": {"k", 1}, "Ctrl-C": {"\x03", 130}} {
		t.Run(name, func(t *testing.T) {
			term := openTerminal(t)
			before := term.settings(t)
			command := withFakeQEMU(t, script, "run", "selftest").command(t)
			term.start(t, command)
			id := readProcessID(t, strings.NewReader(term.line(t)))

			term.press(t, "x")
			if line := term.line(t); line != "got x\r\n" {
				t.Errorf("want the key answered without Enter and without an echo; got %q", line)
			}
			term.press(t, test.key)
			expectStatus(t, command, test.status)
			expectGone(t, id)
			if after := term.settings(t); after != before {
				t.Errorf("the terminal was %+v, and is now %+v", before, after)
			}
		})
	}
}

func TestBackgroundJobIsNotStoppedByItsTerminal(t *testing.T) {
	term := openTerminal(t)
	command := withFakeQEMU(t, `cat; echo "biglock: exit 7"`).command(t)
	command.Path, command.Args = "/bin/sh", []string{"sh", "-mc", `"$0" run selftest & wait $!`, biglockPath}
	term.start(t, command)
	expectStatus(t, command, 7)
}
