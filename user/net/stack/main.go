//go:build linux && (amd64 || arm)

// Stack backs the TCP and UDP sockets of the programs that name it as their
// network. It reaches the wire through the program "driver" and the shared
// memory "link". Without them it has only loopback.
package main

import (
	"crypto/rand"
	"errors"
	"flag"
	"fmt"
	"os"

	"golang.org/x/sys/unix"

	"biglock/user/internal/conduit"
	"biglock/user/net/internal/bell"
	"biglock/user/net/internal/link"
	"biglock/user/net/internal/sockets"
	"biglock/user/sys"
	"biglock/user/system"
)

func main() {
	connections := flag.Int("connections", 256, "the most TCP connections at once")
	flag.Parse()
	fmt.Fprintln(os.Stderr, "stack:", run(*connections))
	os.Exit(1)
}

func run(connections int) error {
	if connections < 1 || connections > sockets.MaxConnections {
		return fmt.Errorf("cannot have %d connections: give -connections from 1 to %d", connections, sockets.MaxConnections)
	}
	config := sockets.Config{Connections: connections, Number: firstCore()}
	_, _ = rand.Read(config.Secret[:])
	b, err := bell.Open()
	if err != nil {
		return err
	}
	var driver, server sys.Notification
	if config.Link, driver, err = findDriver(); err != nil {
		return err
	}
	if config.Conduit, server, err = conduit.Provide(sockets.Needed(connections)); err != nil {
		return err
	}

	now := bell.Now()
	stack := sockets.New(config, now)
	for {
		// A signal to a program that has ended fails, and then needs no remedy.
		outcome := stack.Step(now)
		if outcome.SignalDriver && config.Link != nil {
			_ = driver.Signal()
		}
		if outcome.SignalServer {
			_ = server.Signal()
		}
		if outcome.Deadline > now && b.WaitUntil(outcome.Deadline) == 0 {
			now = outcome.Deadline // which the clock here may show a moment later
		}
		now = max(now, bell.Now())
	}
}

// findDriver returns a nil link if the system file gives none.
func findDriver() (region *link.Region, driver sys.Notification, err error) {
	memory, err := system.Memory("link")
	if errors.Is(err, system.ErrNotGranted) {
		return nil, driver, nil
	}
	if err == nil {
		driver, err = system.OpenPeer("driver")
	}
	if err == nil {
		region, err = link.In(memory)
	}
	return region, driver, err
}

// firstCore is the number by which the driver knows a stack of each core.
func firstCore() int {
	var cores unix.CPUSet
	if unix.SchedGetaffinity(0, &cores) == nil {
		for core := range link.MaxStacks {
			if cores.IsSet(core) {
				return core
			}
		}
	}
	return 0
}
