package console

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"biglock/tools/internal/symbol"
)

func twoPlaces(address uint64) []symbol.Frame {
	return map[uint64][]symbol.Frame{
		0x1000: {{Function: "inner", File: "a.go", Line: 1}, {Function: "outer", File: "b.go", Line: 2}},
		0x1fff: {{Function: "caller", File: "c.go", Line: 3}},
	}[address]
}

// feed gives text to a new monitor in pieces of a size.
func feed(t *testing.T, text string, size int) (monitor *Monitor, shown string) {
	t.Helper()
	var output bytes.Buffer
	monitor = NewMonitor(&output, twoPlaces)
	for piece := range slices.Chunk([]byte(text), size) {
		if n, err := monitor.Write(piece); n != len(piece) || err != nil {
			t.Fatalf("wrote %d of %d bytes: %v", n, len(piece), err)
		}
	}
	return monitor, output.String()
}

func TestShownTextDoesNotDependOnHowItArrives(t *testing.T) {
	for name, test := range map[string]struct{ text, want string }{
		"CRLF becomes LF":             {"one\r\n\r\ntwo\n", "one\n\ntwo\n"},
		"a lone CR stays":             {"10%\r20%\r\r\n", "10%\r20%\r\n"},
		"a prompt shows at once":      {"done\r\n> ", "done\n> "},
		"other addresses are ignored": {"  at 0x1000\r\n", "  at 0x1000\n"},
		"a panic's addresses are named": {
			"biglock: panic: oops\r\n  core 1\r\n  at 0x1000\r\n  from 0x2000\r\n  from 0x3000\r\n",
			"biglock: panic: oops\n  core 1\n  at 0x1000 inner a.go:1\n    inlined in outer b.go:2\n" +
				"  from 0x2000 caller c.go:3\n  from 0x3000\n",
		},
	} {
		for size := 1; size <= len(test.text); size++ {
			if _, shown := feed(t, test.text, size); shown != test.want {
				t.Fatalf("%s, in pieces of %d: got %q, want %q", name, size, shown, test.want)
			}
		}
	}
}

func TestOnlyTheLastLineGivesTheStatus(t *testing.T) {
	const none = -1
	for text, want := range map[string]int{
		"biglock: exit 0\r\n":                      0,
		"biglock: exit 0\r\nbiglock: exit 7\r\n":   7,
		"unfinishedbiglock: exit 3\r\n":            3,
		"biglock: exit 256\r\n":                    255,
		"biglock: exit 18446744073709551615\r\n":   255,
		"":                                         none,
		"biglock: exit 1":                          none,
		"biglock: exit 0\r\nmore\r\n":              none,
		"biglock: exit 0\r\nmo":                    none,
		"biglock: exit 0\r\nbiglock: panic: x\r\n": none,
	} {
		monitor, _ := feed(t, text, 3)
		status, ok := monitor.Exit()
		if !ok {
			status = none
		}
		if status != want {
			t.Errorf("%q: got %d, want %d", text, status, want)
		}
	}
}

func TestRecentOutputIsBounded(t *testing.T) {
	monitor, _ := feed(t, "1\n2\n3\n4\n5\n6\n7\n"+strings.Repeat("x", 3*maxLine), 100)
	if got, want := monitor.Recent(), []string{"3", "4", "5", "6", "7", strings.Repeat("x", maxLine)}; !slices.Equal(got, want) {
		t.Errorf("got %.20q", got)
	}
}
