package qemu_test

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"biglock/internal/dialogue"
)

var networkBoards = map[string]string{"pc": "amd64", "sabrelite": "arm"}

func TestLoopbackWorksWithNoNetwork(t *testing.T) {
	for board := range networkBoards {
		t.Run(board, func(t *testing.T) {
			biglock(t, "run", "-board", board, "-cores", "2", "./qemu/testdata/network").expect(t, 0, "loopback works\n")
		})
	}
}

func TestTheWebExampleAnswersCurlIn128MiB(t *testing.T) {
	for board, processor := range networkBoards {
		t.Run(board, func(t *testing.T) {
			guest := publish(t, []string{"80"}, "-board", board, "-cores", "1", "-mem", "128", "./examples/web")
			guest.await(t, "driver: the address is 10.0.2.15/24", "listening on")
			url := "http://" + guest.addresses[0]
			output, err := exec.CommandContext(t.Context(), "curl", "-q", "-sS", "--noproxy", "*", "--max-time", "120", url+"/a", url+"/b").CombinedOutput()
			if want := fmt.Sprintf("Hello from %[1]s. You asked for /a.\nHello from %[1]s. You asked for /b.\n", processor); string(output) != want {
				t.Errorf("curl gave %q and %v; want %q", output, err, want)
			}
		})
	}
}

func TestTCPAndUDPCrossTheWireAndOutliveTheDriver(t *testing.T) {
	for board := range networkBoards {
		t.Run(board, func(t *testing.T) {
			const up = "driver: the address is 10.0.2.15/24"
			guest := publish(t, []string{"7", "8/udp"}, "-board", board, "-cores", "2", "qemu/testdata/network/static.toml")
			guest.await(t, up, "listening on")
			stream := guest.dial(t, "tcp4", 0)
			expectEcho(t, stream, 1<<20)

			// UDP goes only inwards, as QEMU's restricted network lets no datagram out.
			fmt.Fprint(guest.dial(t, "udp4", 1), "driver")
			guest.await(t, "biglock: driver: killed by SIGKILL, restarting", up)
			expectEcho(t, stream, 100_000)
		})
	}
}

// A publishedGuest runs until its test ends.
type publishedGuest struct {
	console   *bufio.Scanner
	addresses []string // on the host, for each published port
}

func publish(t *testing.T, guestPorts []string, args ...string) *publishedGuest {
	ports, err := dialogue.FreePorts(len(guestPorts))
	if err != nil {
		t.Fatal(err)
	}
	guest, line := new(publishedGuest), []string{"run"}
	for i, port := range ports {
		line = append(line, "-publish", fmt.Sprintf("%d:%s", port, guestPorts[i]))
		guest.addresses = append(guest.addresses, fmt.Sprint("127.0.0.1:", port))
	}
	command := invocation{args: append(line, args...)}.command(t)
	console, err := command.StdoutPipe()
	command.Stderr = command.Stdout
	if err := errors.Join(err, command.Start()); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = command.Wait() }) // the test's end kills it
	guest.console = bufio.NewScanner(console)
	return guest
}

// await reads the console until it has shown each of the texts, in any order.
func (g *publishedGuest) await(t *testing.T, texts ...string) {
	t.Helper()
	for seen := ""; len(texts) > 0; {
		if !g.console.Scan() {
			t.Fatalf("want %q on the console; it ended after:\n%s", texts, seen)
		}
		seen += g.console.Text() + "\n"
		texts = slices.DeleteFunc(texts, func(text string) bool { return strings.Contains(seen, text) })
	}
}

func (g *publishedGuest) dial(t *testing.T, protocol string, port int) net.Conn {
	t.Helper()
	c, err := net.Dial(protocol, g.addresses[port])
	if err == nil {
		t.Cleanup(func() { _ = c.Close() })
		err = c.SetDeadline(time.Now().Add(patience))
	}
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func expectEcho(t *testing.T, c net.Conn, size int) {
	t.Helper()
	sent, got := make([]byte, size), make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{byte(size)}).Read(sent) // it cannot fail
	written := make(chan error, 1)
	go func() {
		_, err := c.Write(sent)
		written <- err
	}()
	n, err := io.ReadFull(c, got)
	if err := errors.Join(err, <-written); err != nil || !bytes.Equal(got, sent) {
		t.Fatalf("of %d bytes, %d came back, and not the same: %v", size, n, err)
	}
}
