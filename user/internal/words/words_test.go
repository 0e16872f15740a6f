package words

import (
	"slices"
	"strconv"
	"testing"
	"time"
)

func all(l List) (words []string) {
	for word, ok := l.Next(); ok; word, ok = l.Next() {
		words = append(words, word)
	}
	return words
}

func TestWordsAfterTwoDashesOverrideStoredOnes(t *testing.T) {
	const stored = "a b\x00\x00c\x00"
	for line, want := range map[string][]string{
		"":                    {"a b", "", "c"},
		"image --x y":         {"a b", "", "c"},
		"image --":            nil,
		"image  --\tx  y\r\n": {"x", "y"},
		"-- x -- y":           {"x", "--", "y"},
	} {
		if got := all(Choose(line, stored)); !slices.Equal(got, want) {
			t.Errorf("command line %q gives %q; want %q", line, got, want)
		}
	}
}

func TestFlagsAreReadInEveryForm(t *testing.T) {
	list := Choose("-- -a 1 --b 2 -c=3=4 word -d", "")
	for _, want := range [][2]string{{"a", "1"}, {"b", "2"}, {"c", "3=4"}, {"", "word"}, {"d", ""}} {
		if name, value, ok := list.Flag(); !ok || [2]string{name, value} != want {
			t.Errorf("got %q %q %v; want %q", name, value, ok, want)
		}
	}
	if name, value, ok := list.Flag(); ok {
		t.Errorf("got %q %q past the end", name, value)
	}
}

func FuzzNumberAgreesWithStrconv(f *testing.F) {
	for _, seed := range []string{"", "0", "7", "007", "100", "101", "-1", "1x", "18446744073709551623"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, s string) {
		want, err := strconv.ParseUint(s, 10, 64)
		valid := err == nil && want >= 1 && want <= 100 && len(s) <= 18
		if got, ok := Number(s, 1, 100); ok != valid || ok && got != want {
			t.Errorf("Number(%q) = %d, %v", s, got, ok)
		}
	})
}

func FuzzDurationAgreesWithTime(f *testing.F) {
	for _, seed := range []string{"0", "1s", "1.5s", ".5ms", "2.s", "1m30s", "3µs", "24h", "25h", "", "5", "s", ".s", "1sx", "9999999999h"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, s string) {
		want, err := time.ParseDuration(s)
		got, ok := Duration(s)
		if ok && (err != nil || (time.Duration(got)-want).Abs() > time.Duration(9*len(s))) {
			t.Errorf("Duration(%q) = %d; package time gives %d, %v", s, got, want, err)
		}
		if canonical := want.String(); err == nil && want >= 0 && want <= MaxDuration {
			if got, ok := Duration(canonical); !ok || time.Duration(got) != want {
				t.Errorf("Duration(%q) = %d, %v", canonical, got, ok)
			}
		}
	})
}
