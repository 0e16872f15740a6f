//go:build linux && (amd64 || arm)

package conformance

import (
	"encoding/binary"
	"fmt"
	"io"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

// roles are what this binary does when a test executes it.
var roles = map[string]func(){
	"echo": func() { fmt.Printf("%q %q", os.Args, os.Environ()) },
	"count": func() {
		fmt.Print(len(os.Args), len(strings.Join(os.Args, "")))
	},
	"inherit": func() {
		_, kept := unix.FcntlInt(300, unix.F_GETFD, 0)
		_, lost := unix.FcntlInt(301, unix.F_GETFD, 0)
		hangUp := new(action)
		raw(unix.SYS_RT_SIGACTION, unix.SIGHUP, 0, hangUp, 8)
		fmt.Print(os.Getpid(), kept, lost, hangUp.handler == ignore, unix.Umask(0))
	},
	"exec from a thread": func() {
		fmt.Print(os.Getpid(), " ")
		go func() { panic(syscall.Exec("/proc/self/exe", []string{"again"}, []string{roleVariable + "=identify"})) }()
		time.Sleep(patience)
	},
	"identify": func() { fmt.Print(os.Getpid(), unix.Gettid()) },
	"exit from a thread": func() {
		go os.Exit(5)
		for {
			runtime.KeepAlive(0)
		}
	},
	"leave an orphan": func() {
		orphan := exec.Command("/proc/self/exe", fmt.Sprint(os.Getpid()))
		orphan.Env, orphan.Stdout = []string{roleVariable + "=orphan"}, os.Stdout
		if err := orphan.Start(); err != nil {
			fmt.Print(err)
		}
	},
	"orphan": func() {
		for start := time.Now(); time.Since(start) < patience; time.Sleep(time.Millisecond) {
			if fmt.Sprint(os.Getppid()) != os.Args[1] {
				fmt.Print("adopted")
				return
			}
		}
	},
}

// This keeps main on the first thread, so that other goroutines are on others.
func init() { runtime.LockOSThread() }

// vector makes an argv or an envp.
func vector(texts ...string) []uintptr {
	pointers := make([]uintptr, len(texts)+1)
	for i, text := range texts {
		pointers[i] = word(text)
	}
	return pointers
}

func playing(role, path string, args ...string) step {
	return do(unix.SYS_EXECVE, path, vector(args...), vector(roleVariable+"="+role))
}

// output takes steps in a child, and returns all that it writes to standard output.
func (c *checker) output(steps ...step) (string, *child) {
	c.Helper()
	reader, writer, err := os.Pipe()
	c.ok(err)
	defer reader.Close()
	k := c.fork(append([]step{do(unix.SYS_DUP2, writer.Fd(), 1)}, steps...)...)
	c.ok(writer.Close())
	text, err := io.ReadAll(reader)
	c.ok(err)
	return string(text), k.exits(0)
}

func TestExecPassesArgumentsAndEnvironment(t *testing.T) {
	c := begin(t)
	text, _ := c.output(do(unix.SYS_EXECVE, executable, vector("name", "", "two words"), vector(roleVariable+"=echo", "A=b=c")))
	c.same(text, `["name" "" "two words"] ["CONFORMANCE_ROLE=echo" "A=b=c"]`)
	text, _ = c.output(playing("count", executable, append(strings.Split(strings.Repeat("x", 999), ""), strings.Repeat("y", 60_000))...))
	c.same(text, "1000 60999")
}

func TestExecKeepsWhatItShouldAndClosesTheRest(t *testing.T) {
	c := begin(t)
	fd := c.file("f", "")
	text, k := c.output(
		do(unix.SYS_DUP3, fd, 300, 0),
		do(unix.SYS_DUP3, fd, 301, unix.O_CLOEXEC),
		do(unix.SYS_RT_SIGACTION, unix.SIGHUP, &action{handler: ignore}, 0, 8),
		do(unix.SYS_UMASK, 5),
		playing("inherit", executable, "name"),
	)
	c.same(text, fmt.Sprint(k.pid, nil, unix.EBADF, true, 5))
}

func TestScriptRunsUnderItsInterpreter(t *testing.T) {
	c := begin(t)
	c.ok(unix.Symlink(executable, "interpreter"))
	c.ok(os.WriteFile("inner", []byte("#! ./interpreter  one argument \nrest\n"), 0o755))
	c.ok(os.WriteFile("outer", []byte("#!./inner"), 0o755))
	text, _ := c.output(playing("echo", "./outer", "dropped", "last"))
	c.same(text, `["./interpreter" "one argument" "./inner" "./outer" "last"] ["CONFORMANCE_ROLE=echo"]`)
}

func TestFailedExecLeavesTheProcessAsItWas(t *testing.T) {
	c := begin(t)
	header := c.read(c.open(executable, unix.O_RDONLY), page)
	foreign := []byte(header)
	binary.LittleEndian.PutUint16(foreign[18:], uint16(otherMachine))
	for name, contents := range map[string]string{
		"empty": "", "text": "echo hello\n", "short": header[:70], "foreign": string(foreign),
		"bare": "#!\n", "lost": "#!./absent\n", "loop": "#!./loop\n",
	} {
		c.ok(os.WriteFile(name, []byte(contents), 0o755))
	}
	c.ok(os.WriteFile("plain", []byte(header), 0o644))
	fd := c.open("text", unix.O_CLOEXEC)
	c.inChild(
		playing("echo", "absent", "x").fails(unix.ENOENT),
		playing("echo", "text/x", "x").fails(unix.ENOTDIR),
		playing("echo", ".", "x").fails(unix.EACCES),
		playing("echo", "plain", "x").fails(unix.EACCES),
		playing("echo", "empty", "x").fails(unix.ENOEXEC),
		playing("echo", "text", "x").fails(unix.ENOEXEC),
		playing("echo", "short", "x").fails(unix.ENOEXEC),
		playing("echo", "foreign", "x").fails(unix.ENOEXEC),
		playing("echo", "bare", "x").fails(unix.ENOEXEC),
		playing("echo", "lost", "x").fails(unix.ENOENT),
		playing("echo", "loop", "x").fails(unix.ELOOP),
		playing("echo", executable, strings.Repeat("x", 32*page)).fails(unix.E2BIG),
		do(sysFcntl, fd, unix.F_GETFD).gives(unix.FD_CLOEXEC),
	)
}

func TestExecFromAnyThreadKeepsThePID(t *testing.T) {
	c := begin(t)
	text, k := c.output(playing("exec from a thread", executable, "name"))
	c.same(text, fmt.Sprint(k.pid, k.pid, k.pid))
}

func TestExitFromAnyThreadEndsThemAll(t *testing.T) {
	begin(t).fork(playing("exit from a thread", executable, "name")).exits(5)
}

func TestOrphanGetsANewParent(t *testing.T) {
	c := begin(t)
	text, _ := c.output(playing("leave an orphan", executable, "name"))
	c.same(text, "adopted")
}
