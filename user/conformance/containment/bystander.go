//go:build linux && (amd64 || arm)

package main

import (
	"bytes"
	"fmt"
	"io"
	"log"
	"os"
	"os/exec"
	"time"

	"golang.org/x/sys/unix"
)

// What the bystander has, and the snoop must not reach.
const secretFile, secretSocket = "/tmp/secret", "@secret"

// standBy works for ever. Each round needs new memory, a file and a pipe, and
// every few a process. It ends if anything is refused or comes back changed.
func standBy() {
	listener := must(unix.Socket(unix.AF_UNIX, unix.SOCK_STREAM, 0))
	check(unix.Bind(listener, &unix.SockaddrUnix{Name: secretSocket}))
	check(unix.Listen(listener, 1))
	for round := 0; ; round++ {
		text := bytes.Repeat(fmt.Append(nil, round), 1000)
		check(os.WriteFile(secretFile, text, 0o644))
		reader, writer, err := os.Pipe()
		check(err)
		must(writer.Write(must(os.ReadFile(secretFile))))
		memory := must(unix.Mmap(-1, 0, len(text), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANON))
		must(io.ReadFull(reader, memory))
		if !bytes.Equal(memory, text) {
			log.Fatalf("round %d came back changed", round)
		}
		check(unix.Munmap(memory))
		check(reader.Close())
		check(writer.Close())
		if round%roundsToWatch == 0 {
			check(exec.Command(self, "brief").Run())
		}
		shared.rounds.Add(1)
		time.Sleep(10 * time.Millisecond)
	}
}
