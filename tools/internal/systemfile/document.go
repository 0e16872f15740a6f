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
	offsets  map[string]int // in text, of each value by its path
	mistakes []error
}

// open checks a file's syntax, and returns its top table.
func open(name string, contents []byte) (value, error) {
	if len(contents) > maxFile {
		return value{}, fmt.Errorf("%s is over %d KiB, the limit for a system file: name large data in files", name, maxFile>>10)
	}
	d := &document{name: name, offsets: map[string]int{}}
	if err := d.decode(contents); err != nil {
		return value{}, err
	}
	top := map[string]any{}
	if err := toml.Unmarshal(d.text, &top); err != nil {
		place := Place{name, 1}
		if syntax := (*toml.DecodeError)(nil); errors.As(err, &syntax) {
			place.Line, _ = syntax.Position()
		}
		return value{}, place.Errorf("this is not TOML: %s", strings.TrimPrefix(err.Error(), "toml: "))
	}
	d.locate()
	return value{document: d, Place: Place{name, 1}, raw: top}, nil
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

// locate notes where each key first appears, which Unmarshal does not say.
func (d *document) locate() {
	var parser unstable.Parser
	parser.Reset(d.text)
	table := ""
	for parser.NextExpression() {
		if node := parser.Expression(); node.Kind == unstable.KeyValue {
			d.locateValue(d.locateKey(table, node), node.Value(), 0)
		} else {
			table = d.locateKey("", node)
		}
	}
}

// maxDepth is how deep the format goes. Anything below is a mistake higher up.
const maxDepth = 6

func (d *document) locateKey(path string, node *unstable.Node) string {
	for parts, depth := node.Key(), 0; parts.Next() && depth < maxDepth; depth++ {
		path = below(path, string(parts.Node().Data))
		if _, seen := d.offsets[path]; !seen {
			d.offsets[path] = int(parts.Node().Raw.Offset)
		}
	}
	return path
}

func (d *document) locateValue(path string, node *unstable.Node, depth int) {
	for children, i := node.Children(), 0; children.Next() && depth < maxDepth; i++ {
		if child := children.Node(); node.Kind == unstable.InlineTable {
			d.locateValue(d.locateKey(path, child), child.Value(), depth+1)
		} else if child.Raw.Length > 0 {
			d.offsets[below(path, strconv.Itoa(i))] = int(child.Raw.Offset)
		}
	}
}

// below returns the path of a table's key or a list's item.
func below(path, key string) string { return path + "/" + strconv.Quote(key) }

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
