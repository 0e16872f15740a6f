// Package pattern matches test names against a small subset of Go's regular
// expressions, without allocating: literals, and | ^ $ . and *.
package pattern

// MaxName is the length of the longest name that can be matched.
const MaxName = 127

// Check returns the offset of the first byte that is outside the subset, or -1.
func Check(pattern string) int {
	repeatable := false
	for i := range len(pattern) {
		switch b := pattern[i]; b {
		case '\\', '+', '?', '(', ')', '[', ']', '{', '}':
			return i
		case '*':
			if !repeatable {
				return i
			}
			repeatable = false
		case '|', '^', '$':
			repeatable = false
		default:
			if b < ' ' || b > '~' {
				return i
			}
			repeatable = true
		}
	}
	return -1
}

// Match says whether a pattern that passed Check matches some part of name.
func Match(pattern, name string) bool {
	start := 0
	for end := range len(pattern) + 1 {
		if end == len(pattern) || pattern[end] == '|' {
			if matchBranch(pattern[start:end], name) {
				return true
			}
			start = end + 1
		}
	}
	return false
}

// matchBranch follows every way through the name at once, so it never backtracks.
func matchBranch(branch, name string) bool {
	var reached [MaxName + 1]bool // the branch so far can end at this offset
	for i := range len(name) + 1 {
		reached[i] = true
	}
	for ; branch != ""; branch = branch[1:] {
		atom, repeated := branch[0], len(branch) > 1 && branch[1] == '*'
		if repeated {
			branch = branch[1:]
		}
		before := reached
		for i := range len(name) + 1 {
			consumes := i > 0 && (atom == '.' || atom == name[i-1])
			switch {
			case atom == '^':
				reached[i] = before[i] && i == 0
			case atom == '$':
				reached[i] = before[i] && i == len(name)
			case repeated:
				reached[i] = before[i] || consumes && reached[i-1]
			default:
				reached[i] = consumes && before[i-1]
			}
		}
	}
	return reached != [MaxName + 1]bool{}
}
