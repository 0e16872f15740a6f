package console

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
)

// A Log is a file that holds what a board printed, as plain lines. It leaves out
// carriage returns, the escape sequences of a loader's menu, and the bytes that
// a line picks up when the board is switched on. Nothing is buffered, so a
// report can be made from it at any time.
type Log struct {
	file  *os.File
	state escapeState
}

// An escapeState says where in an escape sequence the text is (ECMA-48).
type escapeState uint8

const (
	inText escapeState = iota
	afterEscape
	inSequence
)

// CreateLog makes a new log. With no name, it takes the first free console-N.log
// in the working directory. It never overwrites a file.
func CreateLog(name string) (*Log, error) {
	for number := 1; ; number++ {
		path := name
		if name == "" {
			path = fmt.Sprintf("console-%d.log", number)
		}
		file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
		if err == nil {
			return &Log{file: file}, nil
		}
		if name != "" || !errors.Is(err, fs.ErrExist) {
			return nil, fmt.Errorf("cannot start a log: %w: choose another name with -o", err)
		}
	}
}

// Write takes the next bytes from the board.
func (l *Log) Write(text []byte) (int, error) {
	const escape = 0x1b
	var plain []byte
	for _, b := range text {
		switch {
		case b == '\n':
			plain, l.state = append(plain, b), inText
		case b == escape:
			l.state = afterEscape
		case l.state == afterEscape && b == '[':
			l.state = inSequence
		case l.state == inSequence && b < '@': // a parameter
		case l.state != inText:
			l.state = inText
		case b == '\t' || b >= ' ' && b != 0x7f && b < 0xf8: // noise is mostly zeroes or ones
			plain = append(plain, b)
		}
	}
	if _, err := l.file.Write(plain); err != nil {
		return 0, err
	}
	return len(text), nil
}

// Name returns the file's name.
func (l *Log) Name() string { return l.file.Name() }

// Close closes the file.
func (l *Log) Close() error { return l.file.Close() }
