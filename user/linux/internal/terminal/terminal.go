//go:build linux

// Package terminal is the console's line discipline, as termios(3) describes it:
// line editing, echo, and the keys that send signals.
package terminal

import (
	"golang.org/x/sys/unix"

	"biglock/user/linux/internal/text"
)

// Settings is the kernel's struct termios.
type Settings struct {
	Input, Output, Control, Local uint32
	Line                          uint8
	Keys                          [19]uint8
}

// Capacity is how much input a Terminal holds. A line has one byte less, and its end.
const Capacity = 4096

// An item of input is a byte, and these flags.
const (
	endsLine = 1 << (8 + iota)
	noByte   // the end-of-file key, which is not passed on
)

// A Terminal holds input until it is read.
type Terminal struct {
	Settings

	items                [Capacity]uint16
	taken, ready, edited uint // counts: a reader has had, may have, and the keyboard has given
}

// Reset gives it the usual settings.
func (t *Terminal) Reset() {
	const control = 0x1f
	t.Settings = Settings{
		Input:   unix.ICRNL | unix.IUTF8,
		Output:  unix.OPOST | unix.ONLCR,
		Control: unix.B115200 | unix.CS8 | unix.CREAD | unix.CLOCAL,
		Local:   unix.ISIG | unix.ICANON | unix.ECHO | unix.ECHOE | unix.ECHOK | unix.ECHOCTL | unix.ECHOKE | unix.IEXTEN,
		Keys: [19]uint8{
			unix.VINTR: 'C' & control, unix.VQUIT: '\\' & control, unix.VSUSP: 'Z' & control, unix.VEOF: 'D' & control,
			unix.VERASE: 0x7f, unix.VKILL: 'U' & control, unix.VWERASE: 'W' & control, unix.VMIN: 1,
		},
	}
}

func (t *Terminal) has(flag uint32) bool { return t.Local&flag != 0 }

func (t *Terminal) item(count uint) *uint16 { return &t.items[count%Capacity] }

// Change gives it new settings. Input that has come stays.
func (t *Terminal) Change(s Settings) {
	if t.Settings = s; !t.has(unix.ICANON) {
		t.ready = t.edited
	}
}

// Flush drops all input.
func (t *Terminal) Flush() { t.taken, t.ready = t.edited, t.edited }

// HasRoom says whether Type may be called. If not, a read makes room.
func (t *Terminal) HasRoom() bool { return t.edited-t.taken < Capacity-1 || t.ready == t.taken }

// Unread returns how much a reader may have, counting each end of file as one.
func (t *Terminal) Unread() int { return int(t.ready - t.taken) }

// Type takes a key. It adds what is to be shown to echo, and returns the signal
// that the key sends, or 0.
func (t *Terminal) Type(key byte, echo *text.Buffer) unix.Signal {
	switch {
	case key == '\r' && t.Input&unix.IGNCR != 0:
		return 0
	case key == '\r' && t.Input&unix.ICRNL != 0:
		key = '\n'
	case key == '\n' && t.Input&unix.INLCR != 0:
		key = '\r'
	}
	is := func(special int) bool { return key != 0 && key == t.Keys[special] }
	if t.has(unix.ISIG) && (is(unix.VINTR) || is(unix.VQUIT) || is(unix.VSUSP)) {
		if t.show(key, echo); !t.has(unix.NOFLSH) {
			t.Flush()
		}
		switch {
		case is(unix.VINTR):
			return unix.SIGINT
		case is(unix.VQUIT):
			return unix.SIGQUIT
		}
		return unix.SIGTSTP
	}
	switch {
	case !t.has(unix.ICANON):
		t.add(uint16(key), echo)
	case is(unix.VERASE) || key == '\b':
		t.erase(echo)
	case is(unix.VKILL):
		for t.edited != t.ready {
			t.erase(echo)
		}
	case is(unix.VWERASE) && t.has(unix.IEXTEN):
		t.eraseWord(echo)
	case is(unix.VEOF):
		t.add(uint16(key)|endsLine|noByte, echo)
	case key == '\n' || is(unix.VEOL):
		t.add(uint16(key)|endsLine, echo)
	case t.edited-t.taken < Capacity-1:
		t.add(uint16(key), echo)
	}
	return 0
}

func (t *Terminal) add(item uint16, echo *text.Buffer) {
	*t.item(t.edited) = item
	if t.edited++; item&endsLine != 0 || !t.has(unix.ICANON) {
		t.ready = t.edited
	}
	if item&noByte == 0 {
		t.show(byte(item), echo)
	}
}

// spelled says whether a key is shown as ^X.
func (t *Terminal) spelled(key byte) bool {
	return t.has(unix.ECHOCTL) && (key < ' ' || key == 0x7f) && key != '\n' && key != '\t'
}

func (t *Terminal) show(key byte, echo *text.Buffer) {
	switch {
	case !t.has(unix.ECHO) && (key != '\n' || !t.has(unix.ECHONL)):
	case t.spelled(key):
		echo.Add(text.Of([]byte{'^', key ^ 0x40}))
	default:
		echo.Add(text.Of([]byte{key}))
	}
}

// erase takes back one character of the line.
func (t *Terminal) erase(echo *text.Buffer) {
	for t.edited != t.ready {
		t.edited--
		key := byte(*t.item(t.edited))
		if t.Input&unix.IUTF8 != 0 && key&0xc0 == 0x80 {
			continue
		}
		if t.has(unix.ECHO) {
			if echo.Add("\b \b"); t.spelled(key) {
				echo.Add("\b \b")
			}
		}
		return
	}
}

func (t *Terminal) eraseWord(echo *text.Buffer) {
	for inWord := false; t.edited != t.ready; t.erase(echo) {
		key := byte(*t.item(t.edited - 1))
		blank := key == ' ' || key == '\t'
		if blank && inWord {
			return
		}
		inWord = !blank
	}
}

// Read fills b with input, up to the end of a line if lines are being edited. It
// says whether the read is over, which with no bytes means the end of the file.
func (t *Terminal) Read(b []byte) (n int, over bool) {
	for t.taken != t.ready && !over {
		item := *t.item(t.taken)
		lineEnds := t.has(unix.ICANON) && item&endsLine != 0
		if !lineEnds || item&noByte == 0 {
			if n == len(b) {
				break
			}
			b[n] = byte(item)
			n++
		}
		t.taken++
		over = lineEnds
	}
	return n, over || n > 0 || !t.has(unix.ICANON) && t.Keys[unix.VMIN] == 0 && t.Keys[unix.VTIME] == 0
}
