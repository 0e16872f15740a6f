package dialogue

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"net"
	"strings"
	"sync"
)

// A Guest is the host's end of the dialogue. Its methods wait until the guest
// answers or its console ends, and only one may run at a time.
type Guest struct {
	keyboard io.Writer

	mutex   sync.Mutex // protects the fields below
	changed sync.Cond
	lines   []string // all that the guest has printed
	read    int      // how many of them have been dealt with
	ended   bool
}

// Follow reads a guest's console to its end, whether or not an answer is due, so
// that the guest never has to wait to print.
func Follow(console io.Reader, keyboard io.Writer) *Guest {
	g := &Guest{keyboard: keyboard}
	g.changed.L = &g.mutex
	go func() {
		reader := bufio.NewReader(console)
		for ended := false; !ended; {
			line, err := reader.ReadString('\n')
			ended = err != nil
			g.mutex.Lock()
			g.lines, g.ended = append(g.lines, strings.TrimRight(line, "\r\n")), ended
			g.mutex.Unlock()
			g.changed.Signal()
		}
	}()
	return g
}

// ErrEnded means that the guest stopped before it answered.
var ErrEnded = errors.New("the guest stopped")

func (g *Guest) nextLine() (string, error) {
	g.mutex.Lock()
	defer g.mutex.Unlock()
	for g.read == len(g.lines) {
		if g.ended {
			return "", ErrEnded
		}
		g.changed.Wait()
	}
	g.read++
	return g.lines[g.read-1], nil
}

// Recent returns the last lines of the console, to explain a failure.
func (g *Guest) Recent() []string {
	const limit = 30
	g.mutex.Lock()
	defer g.mutex.Unlock()
	return g.lines[max(0, len(g.lines)-limit):]
}

// AwaitReady returns what the guest says of itself when it is ready.
func (g *Guest) AwaitReady() (string, error) {
	for {
		line, err := g.nextLine()
		if err != nil {
			return "", fmt.Errorf("%w before Redis was ready", err)
		}
		if _, rest, found := strings.Cut(line, Ready); found {
			return strings.TrimLeft(rest, ": "), nil
		}
	}
}

// Ask types a command, and returns all that was printed up to the end of its answer.
func (g *Guest) Ask(command string) (string, error) {
	if _, err := io.WriteString(g.keyboard, command+"\n"); err != nil {
		return "", fmt.Errorf("cannot type %q: %w", command, err)
	}
	var text strings.Builder
	for {
		line, err := g.nextLine()
		if err != nil {
			return "", fmt.Errorf("%w before it answered %q", err, command)
		}
		if strings.HasSuffix(line, done) {
			return text.String(), nil
		}
		if _, reason, found := strings.Cut(line, failed); found {
			return "", fmt.Errorf("the guest refused %q: %s", command, reason)
		}
		text.WriteString(line + "\n")
	}
}

// Counters returns a row for each core.
func (g *Guest) Counters() ([]Row, error) { return g.table("counters", "core") }

// Programs returns a row for each program. Only biglock has them.
func (g *Guest) Programs() ([]Row, error) { return g.table("programs", "name") }

func (g *Guest) table(command, firstColumn string) ([]Row, error) {
	text, err := g.Ask(command)
	if err != nil {
		return nil, err
	}
	return ParseTable(text, firstColumn)
}

// FreePorts returns ports of 127.0.0.1 on which nothing listens, for QEMU to take.
// If another program is quicker, QEMU fails and the guest is never ready, so no
// request goes astray.
func FreePorts(count int) ([]int, error) {
	ports := make([]int, count)
	for i := range ports {
		listener, err := net.Listen("tcp4", "127.0.0.1:0")
		if err != nil {
			return nil, fmt.Errorf("cannot find a free port on 127.0.0.1: %w", err)
		}
		defer listener.Close()
		ports[i] = listener.Addr().(*net.TCPAddr).Port
	}
	return ports, nil
}
