package console

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"time"

	"go.bug.st/serial"
)

// pollInterval is how soon Join notices, on a silent line, that its context has ended.
const pollInterval = 100 * time.Millisecond

// A Port is a serial line to a board.
type Port struct {
	name string
	line serial.Port
}

// OpenPort opens a serial port for 8 bits, no parity and no flow control.
func OpenPort(name string, baud int) (*Port, error) {
	line, err := serial.Open(name, &serial.Mode{BaudRate: baud, DataBits: 8})
	if err != nil {
		return nil, fmt.Errorf("cannot open %s: %w: %s", name, err, remedy(err))
	}
	if err := line.SetReadTimeout(pollInterval); err != nil {
		return nil, errors.Join(err, line.Close())
	}
	return &Port{name, line}, nil
}

func remedy(err error) string {
	if failure := (*serial.PortError)(nil); errors.As(err, &failure) {
		switch failure.Code() {
		case serial.PermissionDenied:
			return "join the group that owns it (on Debian, dialout)"
		case serial.PortBusy:
			return "close the program that has it open"
		}
	}
	if !errors.Is(err, fs.ErrNotExist) {
		return "name a serial port, such as /dev/ttyUSB0, and a speed that it has"
	}
	return "plug the adapter in, and look for its name among /dev/ttyUSB* and /dev/ttyACM*"
}

// Join sends input to the board and copies what the board prints to output,
// until ctx ends or done reports true. done is asked after every line, because
// a board that has finished resets, and its loader goes on printing.
//
// A read from input may still be pending when Join returns.
func (p *Port) Join(ctx context.Context, input io.Reader, output io.Writer, done func() bool) error {
	go func() {
		_, _ = io.Copy(p.line, input) // if the port has failed, the read below says so
	}()
	buffer := make([]byte, 4096)
	for ctx.Err() == nil {
		n, err := p.line.Read(buffer)
		if err != nil {
			return fmt.Errorf("lost %s: %w: check the cable; the log has all that came before", p.name, err)
		}
		for line := range bytes.Lines(buffer[:n]) {
			if _, err := output.Write(line); err != nil {
				return fmt.Errorf("cannot show or save the console: %w", err)
			}
			if done() {
				return nil
			}
		}
	}
	return nil
}

// Close closes the port.
func (p *Port) Close() error { return p.line.Close() }
