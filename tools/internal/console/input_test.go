package console

import (
	"io"
	"strings"
	"testing"
	"testing/iotest"
)

func TestEndOfInputBecomesCtrlD(t *testing.T) {
	for input, added := range map[string]string{"": "\x04", "hi\n": "\x04", "hi\r": "\x04", "hi": "\x04\x04", "hi\x04": "\x04"} {
		for _, shape := range []func(io.Reader) io.Reader{iotest.OneByteReader, iotest.DataErrReader} {
			got, err := io.ReadAll(&endingReader{input: shape(strings.NewReader(input))})
			if string(got) != input+added || err != nil {
				t.Errorf("%q: got %q, %v", input, got, err)
			}
		}
	}
}
