package results

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	textunicode "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// stray stands for a byte that is not text. It is not simply dropped, because
// it may have taken the place of a digit.
const stray = utf8.RuneError

// escapes matches the control sequences of ECMA-48: CSI, OSC, and the choice of
// a character set. None reaches past its line.
var escapes = regexp.MustCompile("\x1b(?:" + `\[[0-?]*[ -/]*[@-~]` + "|\\][^\a\x1b\n]*(?:\a|\x1b\\\\)|[()][0-9A-B])")

// lineEnds counts the CR CR LF of a log that was translated twice as one end.
var lineEnds = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\n\r", "\n", "\r", "\n")

var otherFormats = []struct{ magic, problem string }{
	{"\x1f\x8b\x08", "is compressed: unpack it first"},
	{"PK\x03\x04", "is a ZIP archive: unpack it first"},
	{"\x7fELF", "is a program or a boot image: boot it, and give the log of its console"},
	{"\x27\x05\x19\x56", "is a boot image: boot it, and give the log of its console"},
	{"{\\rtf", "is rich text: save it as plain text"},
	{"\xff\xfe\x00\x00", "is in UTF-32: save it as UTF-8"},
	{"\x00\x00\xfe\xff", "is in UTF-32: save it as UTF-8"},
}

// decode turns a file into lines of printable text, in which LF ends a line.
func decode(data []byte) (string, error) {
	if len(data) > MaxFileBytes {
		return "", fmt.Errorf("is over the limit of %d MiB: cut it down to the boots that you need", MaxFileBytes>>20)
	}
	for _, format := range otherFormats {
		if bytes.HasPrefix(data, []byte(format.magic)) {
			return "", errors.New(format.problem)
		}
	}
	guess := guessEncoding(data)
	decoder := textunicode.BOMOverride(guess.NewDecoder())
	if bytes.Contains(data, []byte("Benchmark")) {
		if guess != textunicode.UTF8 {
			return "", errors.New("is partly in UTF-16 and partly not, as if two logs were joined: give each as a file of its own")
		}
		decoder = textunicode.UTF8BOM.NewDecoder() // noise at power-on can look like UTF-16's mark
	}
	decoded, _, err := transform.Bytes(decoder, data)
	if err != nil {
		return "", fmt.Errorf("cannot be decoded: %w: save it as UTF-8", err)
	}
	text := escapes.ReplaceAllString(lineEnds.Replace(string(decoded)), "")
	return strings.Map(func(r rune) rune {
		if r == '\n' {
			return r
		}
		return printableRune(r)
	}, text), nil
}

// guessEncoding recognises UTF-16 that has no byte-order mark, by a word that
// all results contain. The word starts at an even offset if the low byte is first.
func guessEncoding(data []byte) encoding.Encoding {
	for _, word := range []string{"Benchmark", "biglock"} {
		wide := strings.Join(strings.Split(word, ""), "\x00")
		switch at := bytes.Index(data, []byte(wide)); {
		case at < 0:
		case at%2 == 0:
			return textunicode.UTF16(textunicode.LittleEndian, textunicode.IgnoreBOM)
		default:
			return textunicode.UTF16(textunicode.BigEndian, textunicode.IgnoreBOM)
		}
	}
	return textunicode.UTF8
}

func printable(text string) string { return strings.Map(printableRune, text) }

func printableRune(r rune) rune {
	switch {
	case unicode.IsSpace(r):
		return ' '
	case !unicode.IsPrint(r):
		return stray
	}
	return r
}

// isNoise says whether text looks like a serial line read at the wrong speed.
func isNoise(text string) bool {
	return strings.Count(text, string(stray))*5 > utf8.RuneCountInString(text)
}
