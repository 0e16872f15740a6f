//go:build linux

// Monitor is the main program of the redis system. It says when every Redis is
// up, and then answers commands on the console. docs/redis.md lists them.
//
// It takes no processor time between commands, as it runs beside what is measured.
package main

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"syscall"
	"time"

	"biglock/internal/dialogue"
)

// A monitor is the folder that holds the supervisor's tables.
type monitor string

const commands = "counters, programs, kill NAME or exit"

func main() {
	m := monitor("/proc/biglock")
	go m.announce()
	dialogue.Serve(os.Stdin, os.Stdout, m.answer)

	// The machine stops with this program, and must serve on with no keyboard.
	for {
		time.Sleep(24 * time.Hour)
	}
}

func (m monitor) announce() {
	cores, err := m.table("counters", "core")
	for err == nil {
		var programs []dialogue.Row
		if programs, err = m.table("programs", "name"); listening(programs) >= len(cores) {
			fmt.Printf("%s: Redis is on %s. Type %s.\n", dialogue.Ready, ports(len(cores)), commands)
			return
		}
		time.Sleep(100 * time.Millisecond)
	}
	fmt.Fprintf(os.Stderr, "monitor: %v: run it on biglock, with supervisor = true\n", err)
	os.Exit(1)
}

// listening counts the copies of Redis that are up. Redis starts its helper threads
// last of all, when it has its socket (InitServerLast, in its server.c).
func listening(programs []dialogue.Row) (count int) {
	for _, program := range programs {
		if strings.HasPrefix(program["name"], "redis.") && program.Number("threads") > 1 {
			count++
		}
	}
	return count
}

func ports(count int) string {
	if count == 1 {
		return fmt.Sprintf("port %d", dialogue.FirstPort)
	}
	return fmt.Sprintf("ports %d to %d", dialogue.FirstPort, dialogue.FirstPort+count-1)
}

func (m monitor) answer(words []string) (string, error) {
	switch line := strings.Join(words, " "); {
	case line == "counters" || line == "programs":
		return m.read(line)
	case words[0] == "kill" && len(words) == 2:
		return "", m.kill(words[1])
	case line == "exit":
		os.Exit(0)
	}
	return "", errors.New("unknown command: type " + commands)
}

func (m monitor) kill(name string) error {
	programs, err := m.table("programs", "name")
	if err != nil {
		return err
	}
	at := slices.IndexFunc(programs, func(program dialogue.Row) bool { return program["name"] == name })
	if at < 0 {
		return fmt.Errorf("no program is called %q: type programs for their names", name)
	}
	pid := int(programs[at].Number("pid"))
	if pid == 0 || programs[at].Number("processes") == 0 { // to kill 0 would be to kill the monitor
		return fmt.Errorf("%s is not running", name)
	}
	return syscall.Kill(pid, syscall.SIGKILL)
}

func (m monitor) read(name string) (string, error) {
	text, err := os.ReadFile(string(m) + "/" + name)
	return string(text), err
}

func (m monitor) table(name, firstColumn string) ([]dialogue.Row, error) {
	text, err := m.read(name)
	if err != nil {
		return nil, err
	}
	return dialogue.ParseTable(text, firstColumn)
}
