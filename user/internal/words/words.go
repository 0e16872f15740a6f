// Package words reads a freestanding program's arguments, without allocating.
package words

import "strings"

// A List is arguments that have not been read yet.
type List struct {
	rest      string
	separator byte
}

// Choose returns the words after "--" on the loader's command line if it has
// that word, and otherwise the stored ones, each of which ends with a NUL.
func Choose(commandLine, stored string) List {
	for line := (List{commandLine, ' '}); ; {
		word, ok := line.Next()
		if !ok {
			return List{stored, 0}
		}
		if word == "--" {
			return line
		}
	}
}

func (l *List) separates(b byte) bool {
	return b == l.separator || l.separator == ' ' && b < ' '
}

// Next takes one word.
func (l *List) Next() (word string, ok bool) {
	for l.separator == ' ' && l.rest != "" && l.separates(l.rest[0]) {
		l.rest = l.rest[1:]
	}
	if l.rest == "" {
		return "", false
	}
	n := 0
	for n < len(l.rest) && !l.separates(l.rest[n]) {
		n++
	}
	word, l.rest = l.rest[:n], l.rest[min(n+1, len(l.rest)):]
	return word, true
}

// Flag takes "-name value" or "-name=value", with one dash or two. A word that
// is no flag comes back as the value, with no name.
func (l *List) Flag() (name, value string, ok bool) {
	word, ok := l.Next()
	if len(word) < 2 || word[0] != '-' {
		return "", word, ok
	}
	name = strings.TrimPrefix(word[1:], "-")
	for i := range len(name) {
		if name[i] == '=' {
			return name[:i], name[i+1:], true
		}
	}
	value, _ = l.Next()
	return name, value, true
}

// Number reads a whole number from least to most.
func Number(s string, least, most uint64) (uint64, bool) {
	n, rest := digits(s)
	return n, rest == "" && s != "" && n >= least && n <= most
}

// digits reads up to 18 of them, which cannot overflow.
func digits(s string) (n uint64, rest string) {
	i := 0
	for ; i < min(len(s), 18) && s[i]-'0' <= 9; i++ {
		n = n*10 + uint64(s[i]-'0')
	}
	return n, s[i:]
}

// MaxDuration is a day.
const MaxDuration = 24 * 3600e9

var units = [...]struct {
	name        string
	nanoseconds uint64
}{{"ns", 1}, {"us", 1e3}, {"µs", 1e3}, {"ms", 1e6}, {"s", 1e9}, {"m", 60e9}, {"h", 3600e9}}

// Duration reads a time as Go writes one, such as 1.5s or 1m30s, in nanoseconds.
func Duration(s string) (total uint64, ok bool) {
	if s == "0" {
		return 0, true
	}
	for ok = s != ""; ok && s != ""; {
		whole, rest := digits(s)
		fraction := ""
		if strings.HasPrefix(rest, ".") {
			_, after := digits(rest[1:])
			fraction, rest = rest[1:len(rest)-len(after)], after
		}
		number := s[:len(s)-len(rest)]
		ok = false
		for _, unit := range &units {
			if s, ok = strings.CutPrefix(rest, unit.name); ok {
				total += whole * unit.nanoseconds
				for i, place := 0, unit.nanoseconds/10; i < len(fraction); i, place = i+1, place/10 {
					total += uint64(fraction[i]-'0') * place
				}
				ok = number != "" && number != "." && whole <= MaxDuration/unit.nanoseconds && total <= MaxDuration
				break
			}
		}
	}
	return total, ok
}
