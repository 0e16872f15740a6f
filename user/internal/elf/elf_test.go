package elf

import (
	"bytes"
	"debug/elf"
	"encoding/binary"
	"reflect"
	"testing"

	"biglock/kernel/abi"
)

// samples returns the same program in 32 and in 64 bits, laid out by debug/elf.
func samples(t testing.TB) (files [][]byte) {
	const body = "codedata"
	ident := func(class elf.Class) [16]byte { return [16]byte{0x7f, 'E', 'L', 'F', byte(class), 1, 1} }
	for _, parts := range [][]any{{
		elf.Header32{Ident: ident(elf.ELFCLASS32), Type: 2, Machine: 40, Entry: 0x1001, Phoff: 60, Phnum: 3}, []byte(body),
		elf.Prog32{Type: 1, Flags: 5, Off: 52, Vaddr: 0x1000, Filesz: 4, Memsz: 4},
		elf.Prog32{Type: 4},
		elf.Prog32{Type: 1, Flags: 6, Off: 56, Vaddr: 0x2000, Filesz: 4, Memsz: 9},
	}, {
		elf.Header64{Ident: ident(elf.ELFCLASS64), Type: 2, Machine: 40, Entry: 0x1001, Phoff: 72, Phnum: 3}, []byte(body),
		elf.Prog64{Type: 1, Flags: 5, Off: 64, Vaddr: 0x1000, Filesz: 4, Memsz: 4},
		elf.Prog64{Type: 4},
		elf.Prog64{Type: 1, Flags: 6, Off: 68, Vaddr: 0x2000, Filesz: 4, Memsz: 9},
	}} {
		var b bytes.Buffer
		for _, part := range parts {
			if err := binary.Write(&b, binary.LittleEndian, part); err != nil {
				t.Fatal(err)
			}
		}
		files = append(files, b.Bytes())
	}
	return files
}

func TestReadsSegmentsOfBothClasses(t *testing.T) {
	want := []Segment{{0x1000, 4, []byte("code"), abi.Executable}, {0x2000, 9, []byte("data"), abi.Writable}}
	for _, data := range samples(t) {
		var f File
		if !f.Parse(data) || f.Entry != 0x1001 || f.Machine != 40 || !reflect.DeepEqual(f.Segments(), want) {
			t.Errorf("got %+v; want the segments %+v", f, want)
		}
		for n := range data {
			if f.Parse(data[:n:n]) {
				t.Errorf("accepted a file cut at %d of %d bytes", n, len(data))
			}
		}
	}
}

func FuzzSegmentsHoldTheirData(f *testing.F) {
	for _, data := range samples(f) {
		f.Add(data)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		var file File
		if !file.Parse(data[:len(data):len(data)]) {
			return
		}
		for _, s := range file.Segments() {
			if uint64(len(s.Data)) > s.Size || s.Address+s.Size < s.Address {
				t.Errorf("accepted %+v", s)
			}
		}
	})
}
