package console

import (
	"bytes"
	"io"
	"os"

	"golang.org/x/term"
)

// EscapeKey names the key that ends a run when the guest has Ctrl-C.
const EscapeKey = "Ctrl-]"

const (
	escapeByte = ']' & 0x1f
	endOfFile  = 'D' & 0x1f
)

// Terminal is Keyboard for a guest whose console is a terminal in its own right.
// Ctrl-C and the other keys that signal go to the guest, and EscapeKey calls
// escape. If the file is not a terminal, its end becomes Ctrl-D.
func Terminal(file *os.File, escape func()) (input io.Reader, restore func(), err error) {
	if !term.IsTerminal(int(file.Fd())) {
		return &endingReader{input: file}, func() {}, nil
	}
	input, restore, err = keyboard(file, false)
	return escapingReader{input, escape}, restore, err
}

// An escapingReader ends at the escape key.
type escapingReader struct {
	input  io.Reader
	escape func()
}

func (r escapingReader) Read(buffer []byte) (int, error) {
	n, err := r.input.Read(buffer)
	if at := bytes.IndexByte(buffer[:n], escapeByte); at >= 0 {
		r.escape()
		return at, io.EOF
	}
	return n, err
}

// An endingReader types the end of its input, which a serial line cannot carry.
type endingReader struct {
	input   io.Reader
	midLine bool
	ended   bool
}

func (r *endingReader) Read(buffer []byte) (int, error) {
	n, err := r.input.Read(buffer)
	if n > 0 {
		last := buffer[n-1]
		r.midLine = last != '\n' && last != '\r' && last != endOfFile
	}
	if err == nil || r.ended {
		return n, err
	}
	// Input that cannot be read has ended too. In the middle of a line, the
	// first Ctrl-D only hands that over.
	keys := []byte{endOfFile}
	if r.midLine {
		keys = append(keys, endOfFile)
	}
	r.input, r.ended = bytes.NewReader(keys), true
	return n, nil
}
