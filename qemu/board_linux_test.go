package qemu_test

// These tests check the commands that deal with a real board. A file stands for
// its card, and a pseudo-terminal for its serial port.

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/sys/unix"
)

func TestFlashWritesOnlyAfterAYes(t *testing.T) {
	image := filepath.Join(t.TempDir(), "built.img")
	biglock(t, "build", "-board", "sabrelite", "-format", "disk", "-o", image, "pingpong", "-runs", "3").expect(t, 0)
	disk := readFile(t, image)
	blank := make([]byte, len(disk))
	for _, test := range []struct {
		line, answer, message string
		want                  []byte
	}{
		{image, "n\n", "nothing was written", blank},
		{image, "\n", "nothing was written", blank},
		{image, "", "give -yes", blank},
		{image, "y\n", "wrote and verified", disk},
		{"-board sabrelite -yes pingpong -runs 3", "", "wrote and verified", disk},
	} {
		card := writeFile(t, blank)
		result := invocation{args: strings.Fields("flash " + test.line + " " + card), stdin: strings.NewReader(test.answer)}.run(t)
		status := map[bool]int{true: 0, false: 1}[test.message == "wrote and verified"]
		result.expectMessage(t, status, "(a plain file, 40.0 MiB)", test.message)
		if !bytes.Equal(readFile(t, card), test.want) {
			t.Errorf("%s, answered with %q: the card does not hold what it should", test.line, test.answer)
		}
	}
	biglock(t, "flash", image, writeFile(t, blank[:1<<20])).expectRefusal(t, 1, "too small")
}

func TestBoardCommandsRefuseBadInput(t *testing.T) {
	folder := t.TempDir()
	if err := os.WriteFile(filepath.Join(folder, "text.img"), []byte("text"), 0o666); err != nil {
		t.Fatal(err)
	}
	for _, test := range []struct {
		line   string
		status int
		want   string
	}{
		{"build -format uimage pingpong", 1, "no loader on pc reads the format uimage: choose one of elf, disk"},
		{"flash pingpong", 2, "and last a device"},
		{"flash pingpong card -yes", 2, "and last a device"},
		{"flash pingpong .", 1, "neither a disk nor a plain file"},
		{"flash -board pi pingpong card", 1, `unknown board "pi"`},
		{"flash text.img card", 1, "not a disk image"},
		{"flash text.img -runs 3 card", 2, "takes no arguments"},
		{"console", 2, "one serial port"},
		{"console -baud 0 port", 2, "not a speed"},
		{"console absent", 1, "plug the adapter in"},
		{"console text.img", 1, "name a serial port"},
		{"version now", 2, "no operands"},
	} {
		invocation{args: strings.Fields(test.line), folder: folder}.run(t).expectRefusal(t, test.status, test.want)
	}
	if files, _ := os.ReadDir(folder); len(files) != 1 {
		t.Errorf("the refusals left files behind: %v", files)
	}
}

// startConsole returns once biglock has opened the port, whose other end is board.
func startConsole(t *testing.T, i invocation) (command *exec.Cmd, board terminal, screen *machine) {
	t.Helper()
	board = openTerminal(t)
	number, err := unix.IoctlGetInt(int(board.user.Fd()), unix.TIOCGPTN)
	if err != nil {
		t.Fatal(err)
	}
	i.args = append(i.args, fmt.Sprintf("/dev/pts/%d", number))
	command = i.command(t)
	output, err := command.StdoutPipe()
	if err != nil {
		t.Fatal(err)
	}
	command.Stderr = command.Stdout
	start(t, command)
	screen = &machine{t: t, line: bufio.NewReader(output)}
	screen.await("Ctrl-C ends\n")
	return command, board, screen
}

func TestConsoleSavesALogThatReportReads(t *testing.T) {
	folder := t.TempDir()
	earlier := filepath.Join(folder, "console-1.log")
	if err := os.WriteFile(earlier, []byte("earlier"), 0o666); err != nil {
		t.Fatal(err)
	}
	printed := plainQEMU(t, "sabrelite", buildImage(t, append([]string{"-board", "sabrelite"}, shortRun...)...))

	command, board, screen := startConsole(t, invocation{args: []string{"console", "-once"}, folder: folder})
	if speed := board.settings(t).Cflag & unix.CBAUD; speed != unix.B115200 {
		t.Errorf("the port's speed has the code %#o", speed)
	}
	board.press(t, "\x00\xff\x1b[2J\x1b[1;1Hloader\n\r"+printed+"U-Boot again\r\n")
	checkPingPong(t, screen.finish(), "sabrelite", "bkl", 4)
	expectStatus(t, command, 0)

	if log := string(readFile(t, filepath.Join(folder, "console-2.log"))); log != "loader\n"+strings.ReplaceAll(printed, "\r", "") {
		t.Errorf("the log is %q", log)
	}
	if string(readFile(t, earlier)) != "earlier" {
		t.Error("the earlier log has changed")
	}
	invocation{args: []string{"report", "console-2.log"}, folder: folder}.run(t).expectMessage(t, 0, "wrote report")
}

func TestConsoleSendsKeysAndKeepsItsLogHoweverItEnds(t *testing.T) {
	for name, test := range map[string]struct {
		end     func(*exec.Cmd, terminal) error
		status  int
		message string
	}{
		"Ctrl-C":    {func(c *exec.Cmd, _ terminal) error { return c.Process.Signal(os.Interrupt) }, 0, "the log is"},
		"unplugged": {func(_ *exec.Cmd, board terminal) error { return board.user.Close() }, 1, "check the cable"},
	} {
		t.Run(name, func(t *testing.T) {
			log := filepath.Join(t.TempDir(), "log")
			command, board, screen := startConsole(t, invocation{args: []string{"console", "-o", log}, stdin: strings.NewReader("boot\r")})
			keys := make([]byte, 5)
			if _, err := io.ReadFull(board.screen, keys); err != nil || string(keys) != "boot\r" {
				t.Errorf("the board got %q, %v", keys, err)
			}
			board.press(t, "biglock: exit 3\r\n=> ")
			screen.await("=> ")
			if err := test.end(command, board); err != nil {
				t.Fatal(err)
			}
			screen.await(test.message)
			expectStatus(t, command, test.status)
			if got := string(readFile(t, log)); got != "biglock: exit 3\n=> " {
				t.Errorf("the log is %q", got)
			}
		})
	}
}
