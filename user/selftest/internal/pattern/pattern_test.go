package pattern

import (
	"regexp"
	"testing"
)

// allStrings returns every string of up to n letters of the alphabet.
func allStrings(alphabet string, n int) []string {
	all := []string{""}
	for i := 0; len(all[i]) < n; i++ {
		for _, letter := range alphabet {
			all = append(all, all[i]+string(letter))
		}
	}
	return all
}

func TestEveryShortPatternMatchesAsRegexpDoes(t *testing.T) {
	names, accepted := allStrings("ab", 4), 0
	for _, pattern := range allStrings("ab|^$.*", 5) {
		if Check(pattern) >= 0 {
			continue
		}
		accepted++
		reference, err := regexp.Compile(pattern)
		if err != nil {
			t.Fatalf("Check accepts %q, but: %v", pattern, err)
		}
		for _, name := range names {
			if got, want := Match(pattern, name), reference.MatchString(name); got != want {
				t.Fatalf("Match(%q, %q) = %v, want %v", pattern, name, got, want)
			}
		}
	}
	if accepted < 6*6*6*6*6 {
		t.Fatalf("only %d patterns were accepted: fewer than have no star", accepted)
	}
}

func TestCheckPointsAtWhatIsNotSupported(t *testing.T) {
	for pattern, want := range map[string]int{
		"^Call.*Core$|Fault": -1, "a+": 1, "(a)": 0, "a[b]": 1, `a\.`: 1, "a{2}": 1, "ab?": 2,
		"*a": 0, "a**": 2, "a|*": 2, "^*": 1, "aé": 1,
	} {
		if got := Check(pattern); got != want {
			t.Errorf("Check(%q) = %d, want %d", pattern, got, want)
		}
	}
}
