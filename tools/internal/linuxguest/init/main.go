//go:build linux

// Init is the first process of the Linux guest. It brings up the network, starts a
// Redis on each core, and then answers "counters" as biglock's monitor does.
package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"biglock/internal/dialogue"
)

func main() {
	// Anywhere else, it would change the mounts and the network of a real machine.
	if os.Getpid() != 1 || len(os.Args) != 2 || os.Args[1] != "biglock-guest" {
		fmt.Fprintln(os.Stderr, "init: this runs only inside the Linux guest of biglock bench redis")
		os.Exit(2)
	}
	if err := start(); err != nil {
		fmt.Fprintln(os.Stderr, "init:", err)
		_ = unix.IoctlSetInt(2, unix.TCSBRK, 1) // let the console drain
		_ = unix.Reboot(unix.LINUX_REBOOT_CMD_POWER_OFF)
		os.Exit(1)
	}
	fmt.Printf("%s: Linux %s, clock %s, %s\n", dialogue.Ready, read("/proc/sys/kernel/osrelease"),
		read("/sys/devices/system/clocksource/clocksource0/current_clocksource"), read("/proc/cmdline"))
	dialogue.Serve(os.Stdin, os.Stdout, func(words []string) (string, error) {
		if words[0] != "counters" {
			return "", errors.New("unknown command: type counters")
		}
		return counters(read("/proc/stat"), read("/proc/timer_list"))
	})
}

func start() error {
	for folder, kind := range map[string]string{"/proc": "proc", "/sys": "sysfs", "/dev": "devtmpfs"} {
		if err := errors.Join(os.MkdirAll(folder, 0o755), unix.Mount(kind, folder, kind, 0, "")); err != nil {
			return fmt.Errorf("cannot mount %s: %w", folder, err)
		}
	}
	if err := startNetwork(); err != nil {
		return fmt.Errorf("cannot start the network: %w", err)
	}
	var servers []struct{ Args, Env []string }
	if err := json.Unmarshal([]byte(read("/servers.json")), &servers); err != nil {
		return fmt.Errorf("cannot read the list of servers: %w", err)
	}
	for core, server := range servers {
		if err := startRedis(core, server.Args, server.Env); err != nil {
			return fmt.Errorf("cannot start Redis on core %d: %w", core, err)
		}
	}
	return await("the link", func() bool { return read("/sys/class/net/eth0/operstate") == "up" })
}

// startNetwork gives the card the address to which QEMU forwards ports.
func startNetwork() error {
	module, err := os.Open("/e1000e.ko")
	if err != nil {
		return err
	}
	defer module.Close()
	if err = unix.FinitModule(int(module.Fd()), "", 0); errors.Is(err, unix.ENOEXEC) {
		err = unix.FinitModule(int(module.Fd()), "", unix.MODULE_INIT_COMPRESSED_FILE) // as from Debian 13 on
	}
	if err != nil {
		return fmt.Errorf("loading e1000e: %w", err)
	}
	socket, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return err
	}
	request, err := unix.NewIfreq("eth0")
	if err != nil {
		return err
	}
	if err := errors.Join(request.SetInet4Addr([]byte{10, 0, 2, 15}), unix.IoctlIfreq(socket, unix.SIOCSIFADDR, request)); err != nil {
		return err
	}
	request.SetUint16(unix.IFF_UP)
	return unix.IoctlIfreq(socket, unix.SIOCSIFFLAGS, request)
}

func startRedis(core int, args, env []string) error {
	// A child inherits the cores of the thread that starts it.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	var all, one unix.CPUSet
	one.Set(core)
	if err := errors.Join(unix.SchedGetaffinity(0, &all), unix.SchedSetaffinity(0, &one)); err != nil {
		return err
	}
	redis := exec.Command(args[0], args[1:]...)
	redis.Env, redis.Stdout, redis.Stderr = env, os.Stdout, os.Stderr
	if err := errors.Join(redis.Start(), unix.SchedSetaffinity(0, &all)); err != nil {
		return err
	}
	// Redis starts its helper threads last of all, when it has its socket.
	return await("it to listen", func() bool {
		threads, _ := os.ReadDir(fmt.Sprintf("/proc/%d/task", redis.Process.Pid))
		return len(threads) > 1
	})
}

func await(what string, happened func() bool) error {
	for start := time.Now(); !happened(); time.Sleep(20 * time.Millisecond) {
		if time.Since(start) > time.Minute {
			return fmt.Errorf("waited a minute for %s", what)
		}
	}
	return nil
}

// read returns a file's text, or nothing if there is none.
func read(name string) string {
	text, _ := os.ReadFile(name)
	return strings.TrimSpace(string(text))
}
