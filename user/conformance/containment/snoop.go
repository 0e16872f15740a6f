//go:build linux && (amd64 || arm)

package main

import (
	"errors"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"slices"

	"golang.org/x/sys/unix"

	"biglock/kernel/abi"
	"biglock/user/internal/gate"
	"biglock/user/sys"
	"biglock/user/system"
)

// snoop tries to reach what other programs have.
func snoop() {
	expect := func(what string, err, want error) {
		if !errors.Is(err, want) {
			log.Fatalf("%s: got %v, want %v", what, err, want)
		}
	}
	expect("the bystander's channel", second(system.OpenChannel("secret")), system.ErrNotGranted)
	expect("the bystander's memory", second(system.Memory("secret")), system.ErrNotGranted)
	expect("the bystander's device", second(system.OpenDevice("timer")), system.ErrNotGranted)
	expect("the bystander's bell", second(system.OpenPeer("bystander")), system.ErrNotGranted)
	for _, path := range []string{secretFile, "/etc/secret", "/../etc/secret", "/proc/biglock/programs", "/proc/biglock/counters", "/dev/mem"} {
		expect(path, second(os.ReadFile(path)), unix.ENOENT)
	}
	socket := must(unix.Socket(unix.AF_UNIX, unix.SOCK_STREAM, 0))
	expect("the bystander's socket", unix.Connect(socket, &unix.SockaddrUnix{Name: secretSocket}), unix.ECONNREFUSED)
	expect("setting the time", unix.ClockSettime(unix.CLOCK_REALTIME, &unix.Timespec{Sec: 1e9}), unix.EPERM)
	for slot := sys.Cap(gate.FirstSlot); slot < 1<<gate.CNodeBits; slot++ {
		expect(fmt.Sprint("slot ", slot), sys.Endpoint{Cap: slot}.TrySend(new(sys.Message)), abi.ErrEmpty)
	}

	me := os.Getpid()
	if seen := must(filepath.Glob("/proc/[0-9]*")); !slices.Equal(seen, []string{fmt.Sprint("/proc/", me)}) {
		log.Fatalf("process %d sees %v", me, seen)
	}
	expect("killing everything", unix.Kill(-1, unix.SIGKILL), unix.ESRCH)
	other := int(shared.bystander.Load())
	expect("killing the bystander", unix.Kill(other, unix.SIGKILL), unix.ESRCH)
	expect("killing its group", unix.Kill(-other, unix.SIGKILL), unix.ESRCH)
	expect("killing its thread", unix.Tgkill(other, other, unix.SIGKILL), unix.ESRCH)
	expect("its limits", unix.Prlimit(other, unix.RLIMIT_NOFILE, new(unix.Rlimit), nil), unix.ESRCH)
	expect("its cores", unix.SchedSetaffinity(other, &unix.CPUSet{1}), unix.ESRCH)
	expect("joining its group", unix.Setpgid(0, other), unix.EPERM)
	expect("its folder in /proc", second(os.Stat(fmt.Sprint("/proc/", other, "/cwd"))), unix.ENOENT)
	shared.evidence.Store(1)
}

func second[T any](_ T, err error) error { return err }
