package bench

import (
	"slices"
	"strings"
	"testing"

	"biglock/tools/internal/build"
)

func everything() Options {
	return Options{Boards: build.Boards(), Locks: build.Locks(), Meters: Meters()}
}

// coreLists returns the core counts of each boot of plain ping-pong on the wall clock.
func coreLists(steps []step, board string) (lists []string) {
	for _, s := range steps {
		if s.meter == WallClock && s.benchmark == pingPong && s.machine.Board == board && s.lock == "bkl" && len(s.args) == 2 {
			lists = append(lists, s.args[1])
		}
	}
	return lists
}

func TestCoresThatMustTakeTurnsGetABootOfTheirOwn(t *testing.T) {
	for _, test := range []struct {
		board     string
		hostCores int
		want      []string
	}{
		{"pc", 2, []string{"1,2", "3,4,5,6,7,8"}},
		{"pc", 8, []string{"1,2,3,4,5,6,7,8"}},
		{"pc", 96, []string{"1,2,3,4,5,6,7,8,12,16,24,32,40,48,56,64"}},
		{"sabrelite", 1, []string{"1", "2,3,4"}},
		{"sabrelite", 16, []string{"1,2,3,4"}},
	} {
		if got := coreLists(plan(everything(), test.hostCores), test.board); !slices.Equal(got, test.want) {
			t.Errorf("%s on %d host cores: got %q, want %q", test.board, test.hostCores, got, test.want)
		}
	}
}

func TestOnlyThePapersMethodIsCalledFull(t *testing.T) {
	o := everything()
	o.Meters = []string{WallClock}
	const want = "-runs 16 -time 1s -warmup 2s -cores 1,2"
	if got := strings.Join(plan(o, 2)[0].arguments(), " "); got != want || o.method().name != "full" {
		t.Errorf("got method %s and %q; want full and %q", o.method().name, got, want)
	}
	for _, other := range []Options{{Quick: true}, {Runs: 2}, {Time: 1e6}} {
		if name := other.method().name; name != "quick" {
			t.Errorf("%+v: got method %s, want quick", other, name)
		}
	}
}
