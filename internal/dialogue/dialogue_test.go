package dialogue

import (
	"errors"
	"io"
	"strings"
	"testing"
)

func TestTheHostFindsAnswersAmongOtherOutput(t *testing.T) {
	input, keyboard := io.Pipe()
	console, output := io.Pipe()
	go func() {
		_, _ = io.WriteString(output, "booting\r\n"+Ready+": two cores\r\n")
		Serve(input, output, func(words []string) (string, error) {
			if words[0] != "counters" {
				return "", errors.New("no such thing")
			}
			return "counters\n7 8 9\ncore now_ns idle_ns\n0 100 40\n1:M Redis chatters\n1 100 70\n", nil
		})
		_ = output.Close()
	}()
	guest := Follow(console, keyboard)

	if about, err := guest.AwaitReady(); about != "two cores" || err != nil {
		t.Fatalf("got %q and %v when it was ready", about, err)
	}
	if _, err := guest.Programs(); err == nil || !strings.Contains(err.Error(), "no such thing") {
		t.Errorf("got %v, want the guest's reason", err)
	}
	if rows, err := guest.Counters(); err != nil || len(rows) != 2 || rows[1].Number("idle_ns") != 70 {
		t.Errorf("got %v and %v, want two cores", rows, err)
	}
	_ = keyboard.Close()
	if _, err := guest.AwaitReady(); !errors.Is(err, ErrEnded) {
		t.Errorf("got %v from a console that has ended", err)
	}
}

func TestATableWithNoRowsIsAnError(t *testing.T) {
	if rows, err := ParseTable("core now_ns\n0 soon\n", "core"); err == nil {
		t.Errorf("got %v", rows)
	}
}
