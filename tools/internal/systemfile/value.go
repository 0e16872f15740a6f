package systemfile

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"biglock/kernel/abi"
)

// A value is a part of a document. Asking it for a type that it lacks notes a
// mistake, and gives the zero value.
type value struct {
	Place
	document *document
	outline  *outline
	key      string // what to call it in a message
	raw      any
}

func (v value) mistake(format string, args ...any) {
	v.document.mistakes = append(v.document.mistakes, v.Errorf(format, args...))
}

func (v value) child(part, key string, raw any) value {
	outline := v.outline.part(part, v.outline.offset)
	return value{v.document.place(outline.offset), v.document, outline, key, raw}
}

func as[T any](v value, want string) (T, bool) {
	result, ok := v.raw.(T)
	if !ok {
		v.mistake("%s must be %s, and is %s", v.key, want, describe(v.raw))
	}
	return result, ok
}

func describe(raw any) string {
	switch raw := raw.(type) {
	case string:
		return fmt.Sprintf("the string %.40q", raw)
	case int64:
		return fmt.Sprintf("the number %d", raw)
	case float64:
		return "a number with a fraction or an exponent"
	case bool:
		return strconv.FormatBool(raw)
	case []any:
		return "a list"
	case map[string]any:
		return "a table"
	}
	return "a date or a time"
}

// entries returns a table's values, in the order in which they were written.
func (v value) entries() (entries []value) {
	table, _ := as[map[string]any](v, "a table")
	for key, raw := range table {
		entries = append(entries, v.child(key, key, raw))
	}
	slices.SortFunc(entries, func(a, b value) int { return a.outline.offset - b.outline.offset })
	return entries
}

// keys say what to do with each key that a table may have.
type keys map[string]func(value)

// read reads a table, and reports whether it found no mistake.
func (v value) read(what string, known keys) bool {
	before := len(v.document.mistakes)
	for _, entry := range v.entries() {
		if take := known[entry.key]; take != nil {
			take(entry)
		} else {
			entry.mistake("unknown key %.40q in %s: choose one of %s", entry.key, what, list(slices.Sorted(maps.Keys(known))))
		}
	}
	return len(v.document.mistakes) == before
}

func list(names []string) string { return strings.Join(names, ", ") }

func (v value) items() (items []value) {
	raws, _ := as[[]any](v, "a list in [brackets]")
	for i, raw := range raws {
		items = append(items, v.child(strconv.Itoa(i), "each item of "+v.key, raw))
	}
	return items
}

func (v value) text() string {
	text, _ := as[string](v, `a string in "quotes"`)
	if strings.ContainsRune(text, 0) {
		v.mistake("%s must not hold a NUL, which ends a string on Linux", v.key)
	}
	return text
}

// word returns a string that names something.
func (v value) word() Word {
	if v.raw == "" {
		v.mistake("%s must not be empty", v.key)
	}
	return Word{v.Place, v.text()}
}

func (v value) words() (words []Word) {
	for _, item := range v.items() {
		words = append(words, item.word())
	}
	return words
}

func (v value) flag() bool {
	flag, _ := as[bool](v, "true or false")
	return flag
}

func (v value) number(least, most int64) int64 {
	n, ok := as[int64](v, "a whole number")
	if ok && (n < least || n > most) {
		v.mistake("%s must be from %d to %d, and is %d", v.key, least, most, n)
		return 0
	}
	return n
}

// choice returns the index of a string among some.
func (v value) choice(choices ...string) int {
	text, _ := v.raw.(string)
	index := slices.Index(choices, text)
	if index < 0 {
		v.mistake(`%s must be one of "%s", and is %s`, v.key, strings.Join(choices, `", "`), describe(v.raw))
	}
	return max(index, 0)
}

var (
	sizeText   = regexp.MustCompile(`^([0-9]+) ?(B|KiB|MiB|GiB|)$`)
	unitShifts = map[string]int{"KiB": 10, "MiB": 20, "GiB": 30}
)

// size returns a number of bytes, rounded up to whole pages.
func (v value) size() size {
	const most = 512 << 30
	match := sizeText.FindStringSubmatch(fmt.Sprint(v.raw))
	if _, isFloat := v.raw.(float64); match == nil || isFloat {
		v.mistake(`%s must be a whole number of bytes, KiB, MiB or GiB, such as "64MiB", and is %s`, v.key, describe(v.raw))
		return size{Place: v.Place}
	}
	n, err := strconv.ParseUint(match[1], 10, 64)
	if err != nil || n == 0 || n > most>>unitShifts[match[2]] {
		v.mistake("%s must be over 0 and at most %s, and is %s", v.key, FormatSize(most), describe(v.raw))
		return size{Place: v.Place}
	}
	return size{v.Place, (n<<unitShifts[match[2]] + abi.PageSize - 1) &^ (abi.PageSize - 1)}
}

// FormatSize writes a size as a system file would.
func FormatSize(bytes uint64) string {
	for _, unit := range []string{"GiB", "MiB", "KiB"} {
		if shift := unitShifts[unit]; bytes > 0 && bytes%(1<<shift) == 0 {
			return fmt.Sprint(bytes>>shift, unit)
		}
	}
	return fmt.Sprint(bytes, "B")
}

// A dot would be taken for the number of a copy.
var entryName = regexp.MustCompile(`^[A-Za-z0-9_-]{1,20}$`)

// name returns the key of a table that others refer to.
func (v value) name() Word {
	if !entryName.MatchString(v.key) {
		v.mistake("the name %.40q will not do: use up to 20 of A to Z, a to z, digits, - and _", v.key)
	}
	return Word{v.Place, v.key}
}
