package systemfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/pelletier/go-toml/v2"
	"github.com/pelletier/go-toml/v2/unstable"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// maxFile is the size of the largest system file, in bytes.
const maxFile = 256 << 10

// Read reads a system file.
func Read(name string) (*System, error) {
	file, err := os.Open(name)
	if err != nil {
		return nil, fmt.Errorf("cannot read the system file: %w", err)
	}
	defer file.Close()
	contents, err := io.ReadAll(io.LimitReader(file, maxFile+1))
	if err != nil {
		return nil, fmt.Errorf("cannot read the system file: %w", err)
	}
	return parse(name, contents)
}

// A document is a file's text, and the mistakes found in it so far.
type document struct {
	name     string
	text     []byte
	mistakes []error
}

// open checks a file's syntax, and returns its top table.
func open(name string, contents []byte) (value, error) {
	if len(contents) > maxFile {
		return value{}, fmt.Errorf("%s is over %d KiB, the limit for a system file: name large data in files", name, maxFile>>10)
	}
	d := &document{name: name}
	if err := d.decode(contents); err != nil {
		return value{}, err
	}
	top := map[string]any{}
	if err := toml.Unmarshal(d.text, &top); err != nil {
		return value{}, d.explain(err)
	}
	return value{document: d, Place: Place{name, 1}, outline: d.outline(), raw: top}, nil
}

// explain gives a syntax error its place.
func (d *document) explain(err error) error {
	place, cause := Place{d.name, 1}, strings.TrimPrefix(err.Error(), "toml: ")
	if syntax := (*toml.DecodeError)(nil); errors.As(err, &syntax) {
		var column int
		place.Line, column = syntax.Position()
		// The parser would name only the first byte of a curly quote or a no-break space.
		line := bytes.Split(d.text, []byte{'\n'})[place.Line-1]
		if r, size := utf8.DecodeRune(line[min(column-1, len(line)):]); size > 1 {
			cause = fmt.Sprintf("%#U can only be inside a string: retype it in ASCII", r)
		}
	}
	return place.Errorf("this is not TOML: %s", cause)
}

// decode makes the text UTF-8, with LF to end its lines.
func (d *document) decode(contents []byte) error {
	// TOML starts with ASCII, so a zero gives away UTF-16 that has no mark.
	unmarked := encoding.Nop
	if zero := bytes.IndexByte(contents, 0); zero == 0 {
		unmarked = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	} else if zero == 1 {
		unmarked = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	}
	text, _, err := transform.Bytes(unicode.BOMOverride(unmarked.NewDecoder()), contents)
	if err != nil {
		return d.place(0).Errorf("cannot decode the text: %w: save the file as UTF-8", err)
	}
	d.text = []byte(strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(text)))
	if bad := bytes.IndexFunc(d.text, func(r rune) bool { return r == utf8.RuneError || r == 0 }); bad >= 0 {
		return d.place(bad).Errorf("this is neither UTF-8 nor UTF-16: save the file as UTF-8")
	}
	return nil
}

func (d *document) place(offset int) Place {
	return Place{d.name, 1 + bytes.Count(d.text[:offset], []byte{'\n'})}
}

// An outline says where a value first appears in the text, and where the keys
// or items in it do. Unmarshal does not.
type outline struct {
	offset int
	parts  map[string]*outline // by key, or by index
}

func (d *document) outline() *outline {
	var parser unstable.Parser
	parser.Reset(d.text)
	top := new(outline)
	for table := top; parser.NextExpression(); {
		if node := parser.Expression(); node.Kind == unstable.KeyValue {
			table.addKey(node).addValue(node.Value())
		} else {
			table = top.addKey(node)
		}
	}
	return top
}

// part returns a key or an item. If that is new, it is at offset.
func (o *outline) part(name string, offset int) *outline {
	if o.parts == nil {
		o.parts = map[string]*outline{}
	}
	if o.parts[name] == nil {
		o.parts[name] = &outline{offset: offset}
	}
	return o.parts[name]
}

func (o *outline) addKey(node *unstable.Node) *outline {
	for dotted := node.Key(); dotted.Next(); {
		o = o.part(string(dotted.Node().Data), int(dotted.Node().Raw.Offset))
	}
	return o
}

func (o *outline) addValue(node *unstable.Node) {
	for children, i := node.Children(), 0; children.Next(); i++ {
		if child := children.Node(); node.Kind == unstable.InlineTable {
			o.addKey(child).addValue(child.Value())
		} else if child.Raw.Length > 0 {
			o.part(strconv.Itoa(i), int(child.Raw.Offset))
		}
	}
}

// report returns the first few mistakes as one error.
func report(mistakes []error) error {
	const most = 10
	// Each copy of a program makes the same ones.
	seen := map[string]bool{}
	mistakes = slices.DeleteFunc(mistakes, func(err error) bool {
		again := seen[err.Error()]
		seen[err.Error()] = true
		return again
	})
	if len(mistakes) > most {
		mistakes = append(mistakes[:most], fmt.Errorf("and %d more", len(mistakes)-most))
	}
	return errors.Join(mistakes...)
}
