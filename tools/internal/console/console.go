// Package console follows what a guest prints: it passes the text on, names the
// addresses in a kernel panic or a program's fault, and notes how the guest
// ended. For a real board, it also opens the serial port and keeps a log.
//
// Text is passed on as it arrives, without waiting for the end of its line, so
// that prompts and echoed keys show at once. Lines come out ending in LF.
package console

import (
	"bytes"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"

	"biglock/tools/internal/symbol"
)

const (
	recentLines = 5    // how many lines Recent returns
	maxLine     = 4096 // how much of the end of a line is remembered
)

// The kernel's last words need not start a line: a program may have been in the
// middle of one.
var (
	exitLine    = regexp.MustCompile(`biglock: exit (-?\d+)$`)
	panicLine   = regexp.MustCompile(`biglock: panic: `)
	addressLine = regexp.MustCompile(`^  (at|from) 0x([0-9a-f]+)$`)
)

// A Monitor is a writer for a guest's console.
type Monitor struct {
	// Programs are the image's user programs, whose faults are to be explained.
	Programs []Program

	output io.Writer
	frames func(address uint64) []symbol.Frame

	heldReturn bool     // the last byte was a CR, which an LF may follow
	line       []byte   // the current line so far
	recent     []string // the last complete lines
	panicked   bool
	panicEnded bool
}

// NewMonitor returns a monitor that copies to output, and asks frames about the
// kernel's addresses. frames is nil if the kernel is not known.
func NewMonitor(output io.Writer, frames func(address uint64) []symbol.Frame) *Monitor {
	return &Monitor{output: output, frames: frames}
}

// Write takes the next bytes from the guest.
func (m *Monitor) Write(text []byte) (int, error) {
	var shown bytes.Buffer
	for _, b := range text {
		if m.heldReturn && b != '\n' {
			shown.WriteByte('\r')
		}
		m.heldReturn = b == '\r'
		switch b {
		case '\r':
		case '\n':
			m.endLine(&shown)
		default:
			shown.WriteByte(b)
			m.line = append(m.line, b)
		}
	}
	m.line = m.line[max(0, len(m.line)-maxLine):]
	if _, err := m.output.Write(shown.Bytes()); err != nil {
		return 0, err
	}
	return len(text), nil
}

func (m *Monitor) endLine(shown *bytes.Buffer) {
	line := string(m.line)
	m.line = m.line[:0]
	m.recent = append(m.recent[max(0, len(m.recent)+1-recentLines):], line)
	m.panicEnded = m.panicEnded || m.panicked && !strings.HasPrefix(line, "  ")
	m.panicked = m.panicked || panicLine.MatchString(line)
	if m.panicked && m.frames != nil {
		m.annotate(shown, line)
	}
	explainFault(shown, line, m.Programs)
	shown.WriteByte('\n')
}

// annotate adds the place in the source to a line of a backtrace.
func (m *Monitor) annotate(shown *bytes.Buffer, line string) {
	match := addressLine.FindStringSubmatch(line)
	if match == nil {
		return
	}
	address, err := strconv.ParseUint(match[2], 16, 64)
	if err != nil {
		return
	}
	if match[1] == "from" {
		address-- // a return address is past its call, and may be on the next line
	}
	writeFrames(shown, m.frames(address))
}

func writeFrames(shown *bytes.Buffer, frames []symbol.Frame) {
	for i, frame := range frames {
		if i > 0 {
			shown.WriteString("\n    inlined in")
		}
		fmt.Fprintf(shown, " %v", frame)
	}
}

// Exit returns the status on the guest's last line, if that is an exit line.
func (m *Monitor) Exit() (status int, ok bool) {
	if len(m.recent) == 0 || len(m.line) > 0 {
		return 0, false
	}
	match := exitLine.FindStringSubmatch(m.recent[len(m.recent)-1])
	if match == nil {
		return 0, false
	}
	status, err := strconv.Atoi(match[1])
	if err != nil || status < 0 || status > 255 {
		return 255, true // a process has eight bits, and 256 must not become success
	}
	return status, true
}

// Panicked reports whether the guest has begun a panic report.
func (m *Monitor) Panicked() bool {
	return m.panicked
}

// PanicEnded reports whether other output has followed a panic report.
func (m *Monitor) PanicEnded() bool {
	return m.panicEnded
}

// Recent returns the guest's last few lines, with any that is unfinished.
func (m *Monitor) Recent() []string {
	lines := append([]string(nil), m.recent...)
	if len(m.line) > 0 {
		lines = append(lines, string(m.line))
	}
	return lines
}
