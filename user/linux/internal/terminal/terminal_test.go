//go:build linux

package terminal

import (
	"slices"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"biglock/user/linux/internal/text"
)

// typeIn returns the echo and the signals of some keys, as far as there is room for them.
func typeIn(t *Terminal, keys string) (echo string, signals []unix.Signal) {
	out := text.In(make([]byte, 8*len(keys)))
	for i := 0; i < len(keys) && t.HasRoom(); i++ {
		if signal := t.Type(keys[i], &out); signal != 0 {
			signals = append(signals, signal)
		}
	}
	return out.String(), signals
}

// reads returns what each read of so many bytes gives, until one would block.
func reads(t *Terminal, size int) (all []string) {
	for b := make([]byte, size); ; {
		n, over := t.Read(b)
		if !over {
			return all
		}
		all = append(all, string(b[:n]))
	}
}

func fresh() *Terminal {
	t := new(Terminal)
	t.Reset()
	return t
}

func TestLinesAreEditedBeforeTheyAreRead(t *testing.T) {
	for _, c := range []struct {
		name, keys, echo string
		reads            []string
	}{
		{"an unfinished line waits", "ab", "ab", nil},
		{"each read takes one line", "a\rb\n", "a\nb\n", []string{"a\n", "b\n"}},
		{"erase", "ab\x7fc\r", "ab\b \bc\n", []string{"ac\n"}},
		{"erase takes a whole character", "é\b\r", "é\b \b\n", []string{"\n"}},
		{"erase stops at the line's start", "a\r\x7f\r", "a\n\n", []string{"a\n", "\n"}},
		{"a control key is spelled", "\x01\x7f\r", "^A\b \b\b \b\n", []string{"\n"}},
		{"kill", "ab\x15c\r", "ab\b \b\b \bc\n", []string{"c\n"}},
		{"erase a word", "a b \x17\r", "a b \b \b\b \b\n", []string{"a \n"}},
		{"Ctrl-D sends the line, and then ends the file", "ab\x04\x04", "ab", []string{"ab", ""}},
	} {
		terminal := fresh()
		if echo, _ := typeIn(terminal, c.keys); echo != c.echo {
			t.Errorf("%s: the echo is %q; want %q", c.name, echo, c.echo)
		}
		if got := reads(terminal, 100); !slices.Equal(got, c.reads) {
			t.Errorf("%s: read %q; want %q", c.name, got, c.reads)
		}
	}
}

func TestShortReadDoesNotTurnCtrlDIntoAnEndOfFile(t *testing.T) {
	terminal := fresh()
	typeIn(terminal, "ab\x04")
	if got := reads(terminal, 2); !slices.Equal(got, []string{"ab"}) {
		t.Errorf("read %q", got)
	}
}

func TestSignalKeysDropTheInput(t *testing.T) {
	terminal := fresh()
	echo, signals := typeIn(terminal, "a\rb\x03\x1c\x1a")
	if want := []unix.Signal{unix.SIGINT, unix.SIGQUIT, unix.SIGTSTP}; !slices.Equal(signals, want) || echo != "a\nb^C^\\^Z" {
		t.Errorf("got %v and %q", signals, echo)
	}
	if got := reads(terminal, 9); got != nil {
		t.Errorf("read %q", got)
	}
}

func TestRawModePassesEveryKeyAndKeepsWhatWasTyped(t *testing.T) {
	terminal := fresh()
	typeIn(terminal, "a")
	terminal.Change(Settings{Keys: terminal.Keys})
	echo, signals := typeIn(terminal, "\x03\r\x7f\x04")
	if got := reads(terminal, 9); !slices.Equal(got, []string{"a\x03\r\x7f\x04"}) || echo != "" || signals != nil {
		t.Errorf("read %q, with echo %q and signals %v", got, echo, signals)
	}
}

func TestLongLineIsCutAndCanStillBeEnded(t *testing.T) {
	terminal := fresh()
	typeIn(terminal, strings.Repeat("x", 2*Capacity)+"\r")
	if got := reads(terminal, 2*Capacity); len(got) != 1 || got[0] != strings.Repeat("x", Capacity-1)+"\n" {
		t.Errorf("read %d lines", len(got))
	}
}

// Whatever is typed, in whichever mode, the input fits, and a read makes room.
func FuzzKeys(f *testing.F) {
	f.Add("ab\x7f\x17é\x15\r\x04", uint32(unix.ICANON|unix.ECHO|unix.IEXTEN), uint16(900))
	f.Add("\x03x", uint32(0), uint16(5000))
	f.Fuzz(func(t *testing.T, keys string, local uint32, repeats uint16) {
		terminal := fresh()
		for range 2 {
			typeIn(terminal, strings.Repeat(keys[:min(len(keys), 16)], int(repeats)))
			if held := terminal.edited - terminal.taken; held > Capacity || terminal.Unread() > int(held) {
				t.Fatalf("it holds %d keys, of which %d are unread", held, terminal.Unread())
			}
			if reads(terminal, 64); !terminal.HasRoom() {
				t.Fatal("it is full, and there is nothing to read")
			}
			settings := terminal.Settings
			settings.Local = local
			terminal.Change(settings)
		}
	})
}
