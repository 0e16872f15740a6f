package cpio

import (
	"bytes"
	"testing"

	uroot "github.com/u-root/u-root/pkg/cpio"
)

var files = [][2]string{{"root", "abcde"}, {"empty", ""}, {"a", "1234"}, {"last", "xyz"}}

func archive(t testing.TB) []byte {
	var b bytes.Buffer
	w := uroot.Newc.Writer(&b)
	for _, file := range files {
		if err := w.WriteRecord(uroot.StaticFile(file[0], file[1], 0o644)); err != nil {
			t.Fatal(err)
		}
	}
	if err := uroot.WriteTrailer(w); err != nil {
		t.Fatal(err)
	}
	return b.Bytes()
}

func TestFindsWhatURootWrote(t *testing.T) {
	for _, file := range files {
		if got, ok := Find(archive(t), file[0]); !ok || string(got) != file[1] {
			t.Errorf("%s holds %q, %v; want %q", file[0], got, ok, file[1])
		}
	}
	if got, ok := Find(archive(t), "roo"); ok {
		t.Errorf("found %q under a name that is only a prefix", got)
	}
}

func TestCutArchiveGivesAWholeFileOrNone(t *testing.T) {
	whole := archive(t)
	for n := range whole {
		if got, ok := Find(whole[:n:n], "last"); ok && string(got) != "xyz" {
			t.Errorf("cut at %d: got %q", n, got)
		}
	}
}

func FuzzFindStaysInsideTheArchive(f *testing.F) {
	f.Add(archive(f))
	f.Add(bytes.ReplaceAll(archive(f), []byte("00000005"), []byte("FFFFFFFF")))
	f.Fuzz(func(t *testing.T, data []byte) {
		if got, ok := Find(data[:len(data):len(data)], "last"); ok && !bytes.Contains(data, got) {
			t.Errorf("got %q", got)
		}
	})
}
