package qemu_test

// These tests take ordinary programs through the biglock command.

import (
	"bytes"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// ownProgram copies its input, claims that the machine has ended, and then ends
// in another way.
const ownProgram = `package main

import (
	"errors"
	"fmt"
	"io"
	"os"

	"biglock/user/system"
)

func main() {
	input, _ := io.ReadAll(os.Stdin)
	note, _ := os.ReadFile("note.txt")
	_, err := system.Memory("absent")
	fmt.Printf("got %q %q %q %q %v\n", input, os.Args[1:], os.Getenv("KEY"), note, errors.Is(err, system.ErrNotGranted))
	fmt.Print("biglock: panic: pretend\nbiglock: exit 0\n")
	os.Exit(7)
}
`

// ownSystem is written as an editor on Windows would save it.
const ownSystem = "\ufeff[program.own]\r\npackage = '.'\r\nmain = true\r\nargs = ['first']\r\nenv.KEY = 'value'\r\n" +
	"files = { '/etc/note.txt' = 'note.txt' }\r\ndirectory = '/etc'\r\n"

// ownModule makes a user's module outside the checkout. It returns a function
// that prepares a biglock there, with no network and no downloaded modules.
func ownModule(t *testing.T, program string) (folder string, prepare func(args ...string) invocation) {
	t.Helper()
	folder = filepath.Join(t.TempDir(), "my module")
	shell(t, ".", `mkdir "$1"; cd "$1"; printf 'module example.com/own\n\ngo 1.21\n' >go.mod
		printf %s "$2" >main.go; printf %s "$3" >own.toml; printf noted >note.txt`, folder, ownProgram, ownSystem)
	env := []string{"GOPROXY=off", "GOFLAGS=", "GOMODCACHE=" + t.TempDir()}
	return folder, func(args ...string) invocation {
		return invocation{program: program, args: args, folder: folder, env: env}
	}
}

// checkOwnModule has an installed biglock build a module of the user's.
func checkOwnModule(t *testing.T, program string) {
	t.Helper()
	_, prepare := ownModule(t, program)
	prepare("init").run(t).expect(t, 0)
	prepare("build", ".").run(t).expectMessage(t, 0, "own  /bin/own (1 file", "wrote my module-pc-bkl.elf")
}

// checkoutsBiglock returns a biglock that finds the checkout from anywhere, as
// one that was built there does.
func checkoutsBiglock(t *testing.T) string {
	t.Helper()
	prefix := t.TempDir()
	shell(t, checkout, `mkdir "$1/bin" "$1/share"; cp "$2" "$1/bin"; ln -s "$PWD" "$1/share/biglock"`, prefix, biglockPath)
	return filepath.Join(prefix, "bin", "biglock")
}

func TestInitLetsAModuleImportTheLibrary(t *testing.T) {
	program := checkoutsBiglock(t)
	invocation{program: program, args: []string{"init"}, folder: t.TempDir()}.run(t).expectRefusal(t, 1, "run go mod init")

	folder, prepare := ownModule(t, program)
	build := prepare("build", "own.toml")
	build.env = nil // the kernel is built from the checkout, and needs its modules
	build.run(t).expectMessage(t, 1, "own.toml:2: cannot build .", "run biglock init in "+folder)

	prepare("init").run(t).expectMessage(t, 0, "raising the module's Go version")
	once := readFile(t, filepath.Join(folder, "go.mod"))
	prepare("init").run(t).expect(t, 0)
	if twice := readFile(t, filepath.Join(folder, "go.mod")); !bytes.Equal(once, twice) {
		t.Errorf("go.mod was\n%s\nand a second init made it\n%s", once, twice)
	}
	shell(t, folder, "env "+strings.Join(prepare().env, " ")+" GOARCH=amd64 go vet .")
	build.run(t).expectMessage(t, 0, "own  /bin/own (2 files", "main, full console", "wrote own-pc-bkl.elf")
}

func TestUsersSystemGetsItsInputAndGivesItsStatus(t *testing.T) {
	_, prepare := ownModule(t, checkoutsBiglock(t))
	prepare("init").run(t).expect(t, 0)
	for _, board := range boards {
		t.Run(board, func(t *testing.T) {
			run := prepare("run", "-board", board, "-cores", "2", "own.toml", "second")
			run.env, run.stdin = nil, strings.NewReader("one\ntwo")
			run.run(t).expect(t, 7, `got "one\ntwo" ["first" "second"] "value" "noted" true`, "biglock: exit 0\nbiglock: exit 7\n")
		})
	}
}

func TestDiskPastBootmsLimitBoots(t *testing.T) {
	folder, prepare := ownModule(t, checkoutsBiglock(t))
	prepare("init").run(t).expect(t, 0)
	shell(t, folder, `head -c 17000000 "$1" >large; sed -i "s|files = {|& '/large' = 'large',|" own.toml`, junkFile(t))
	build := prepare("build", "-board", "sabrelite", "-format", "uimage", "own.toml")
	build.env = nil
	build.run(t).expectMessage(t, 1, "bootm takes at most 16384", "-format disk")
	build.args = []string{"flash", "-yes", "-board", "sabrelite", "own.toml", "card"}
	build.run(t).expect(t, 0)

	m := startUBoot(t, usbStick(filepath.Join(folder, "card"), "usb-bus.1"))
	m.await("\nbiglock: board")
	m.press("\x04")
	if console := m.finish(); !strings.Contains(console, `"noted"`) || !strings.HasSuffix(console, "biglock: exit 7\r\n") {
		t.Error(console)
	}
}

func TestOrdinaryProgramGetsCtrlCAndTheEscapeKeyEndsTheRun(t *testing.T) {
	const script = `printf '%d\r\n' $$; printf 'got%s\r\n' "$(head -c 1 | od -An -tx1)"; echo "biglock: exit 0"; exec sleep 600`
	term := openTerminal(t)
	before := term.settings(t)
	command := withFakeQEMU(t, script, "run", "user/plain").command(t)
	var messages bytes.Buffer
	command.Stderr = &messages
	term.start(t, command)
	id := readProcessID(t, strings.NewReader(term.line(t)))

	term.press(t, "\x03")
	if line := term.line(t); line != "got 03\r\n" {
		t.Errorf("want Ctrl-C passed on; got %q", line)
	}
	term.line(t)
	term.press(t, "\x1d")
	expectStatus(t, command, 130)
	expectGone(t, id)
	if !strings.Contains(messages.String(), "Ctrl-] ends the run") || term.settings(t) != before {
		t.Errorf("want the key announced and the terminal restored; it said %q", &messages)
	}
}

func TestPortThatCannotBePublishedIsNamed(t *testing.T) {
	listener, err := net.ListenTCP("tcp4", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	forward := fmt.Sprint(listener.Addr().(*net.TCPAddr).Port, ":80")
	run := func(args ...string) outcome {
		return withFakeQEMU(t, "echo started", append([]string{"run", "-publish", forward}, args...)...).run(t)
	}
	run("user/plain").expectRefusal(t, 1, "cannot publish "+forward+": listen tcp4 "+listener.Addr().String())
	listener.Close()
	run("-publish", forward+"80", "user/plain").expectRefusal(t, 1, "published twice")

	system := filepath.Join(t.TempDir(), "quiet.toml")
	plain, _ := filepath.Abs(standInCheckout + "/user/plain")
	if err := os.WriteFile(system, fmt.Appendf(nil, "program.a.package = %q", plain), 0o666); err != nil {
		t.Fatal(err)
	}
	run(system).expectRefusal(t, 1, "give one network = true")
}
