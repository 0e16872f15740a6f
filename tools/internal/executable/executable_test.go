package executable

import (
	"debug/elf"
	"encoding/binary"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// sample returns a small x86-64 file with no sections. Its dynamic segment has
// each of the entries, which are written as TAG=TEXT.
func sample(interpreter string, entries ...string) []byte {
	const base, headers = 0x10000, 64 + 3*56
	tags := map[string]elf.DynTag{"needs": elf.DT_NEEDED, "name": elf.DT_SONAME, "rpath": elf.DT_RPATH, "runpath": elf.DT_RUNPATH}
	table := interpreter + "\x00"
	dynamic := []elf.Dyn64{{Tag: int64(elf.DT_STRTAB), Val: base + headers}}
	for _, entry := range entries {
		tag, text, _ := strings.Cut(entry, "=")
		dynamic = append(dynamic, elf.Dyn64{Tag: int64(tags[tag]), Val: uint64(len(table))})
		table += text + "\x00"
	}
	dynamicAt, dynamicSize := uint64(headers+len(table)), uint64(binary.Size(dynamic))
	var contents []byte
	for _, part := range []any{
		elf.Header64{
			Ident: [16]byte{0x7f, 'E', 'L', 'F', 2, 1, 1}, Type: uint16(elf.ET_DYN), Machine: uint16(elf.EM_X86_64),
			Version: 1, Entry: base + 1, Phoff: 64, Phentsize: 56, Phnum: 3,
		},
		[]elf.Prog64{
			{Type: uint32(elf.PT_LOAD), Flags: uint32(elf.PF_X), Vaddr: base, Filesz: dynamicAt + dynamicSize, Memsz: 4096},
			{Type: uint32(elf.PT_INTERP), Off: headers, Filesz: uint64(len(interpreter))},
			{Type: uint32(elf.PT_DYNAMIC), Off: dynamicAt, Filesz: dynamicSize},
		},
		[]byte(table), dynamic,
	} {
		contents, _ = binary.Append(contents, binary.LittleEndian, part) // each has a fixed size
	}
	return contents
}

// changed returns contents with one byte set.
func changed(contents []byte, offset int, value byte) []byte {
	contents = slices.Clone(contents)
	contents[offset] = value
	return contents
}

// Offsets in the header.
const osABIAt, typeAt, machineAt, entryAt = 7, 16, 18, 24

func TestWhatCannotRunIsRefusedWithItsCause(t *testing.T) {
	good := sample("")
	if err := Check(good, "amd64"); err != nil {
		t.Fatal(err)
	}
	for want, contents := range map[string][]byte{
		"it is empty":       nil,
		"it is a script":    []byte("#!/bin/sh\n"),
		"not an ELF file":   []byte("MZ"),
		"(64-bit AARCH64)":  changed(good, machineAt, byte(elf.EM_AARCH64)),
		"it is for FREEBSD": changed(good, osABIAt, byte(elf.ELFOSABI_FREEBSD)),
		"type ET_REL":       changed(good, typeAt, byte(elf.ET_REL)),
		"no entry point":    changed(good, entryAt+2, 0),
	} {
		if err := Check(contents, "amd64"); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("want %q; got %v", want, err)
		}
	}
	if err := Check(good, "arm"); !strings.Contains(fmt.Sprint(err), "the board is 32-bit ARM") {
		t.Error(err)
	}
	for size := len(elf.ELFMAG); size < len(good); size++ {
		if err := Check(good[:size], "amd64"); !strings.Contains(fmt.Sprint(err), "truncated") {
			t.Errorf("cut to %d bytes: got %v", size, err)
		}
	}
}

// rootOf makes a root from files. Contents of the form "->TARGET" are a link.
func rootOf(t *testing.T, files map[string][]byte) Root {
	t.Helper()
	root := Root(t.TempDir())
	for name, contents := range files {
		name = root.OnHost(name)
		err := os.MkdirAll(filepath.Dir(name), 0o777)
		if target, isLink := strings.CutPrefix(string(contents), "->"); err == nil && isLink {
			err = os.Symlink(target, name)
		} else if err == nil {
			err = os.WriteFile(name, contents, 0o666)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	return root
}

func TestLibrariesGoWhereTheGuestsLoaderLooks(t *testing.T) {
	const multiarch = "/lib/x86_64-linux-gnu/"
	files := map[string][]byte{
		"/usr/bin/tool":                []byte("->/opt/tool/bin/real"),
		"/opt/tool/bin/real":           sample("/lib64/ld.so", "rpath=/other:.:$ORIGIN/../lib", "needs=own.so", "needs=libc.so"),
		"/other/own.so":                changed(sample(""), machineAt, byte(elf.EM_ARM)),
		"/opt/tool/lib/own.so":         sample("", "needs=inherited.so", "needs=local.so"),
		"/opt/tool/lib/inherited.so":   sample("", "runpath=${ORIGIN}/more", "needs=own.so", "needs=deep.so"),
		"/opt/tool/lib/deep.so":        []byte("a RUNPATH hides the RPATH that leads here"),
		"/opt/tool/lib/more/deep.so":   sample("", "name=deep.so"),
		"/usr/local/lib/local.so":      sample("", "name=local.so"),
		"/usr/lib64/ld.so":             []byte("->.." + multiarch + "ld-2.so"),
		"/usr" + multiarch + "ld-2.so": sample("", "name=ld.so"),
		"/usr" + multiarch + "libc.so": sample("", "needs=ld.so"),
	}
	loaded, err := rootOf(t, files).Load("amd64", "/bin/tool", "/bin/tool")
	if err != nil {
		t.Fatal(err)
	}
	want := map[string]string{
		"/bin/tool": "/opt/tool/bin/real", "/lib64/ld.so": "/usr" + multiarch + "ld-2.so", "/lib/own.so": "/opt/tool/lib/own.so",
		"/lib/inherited.so": "/opt/tool/lib/inherited.so", "/lib/more/deep.so": "/opt/tool/lib/more/deep.so",
		multiarch + "local.so": "/usr/local/lib/local.so", multiarch + "libc.so": "/usr" + multiarch + "libc.so",
	}
	for _, file := range loaded {
		if !slices.Equal(file.Contents, files[want[file.Path]]) {
			t.Errorf("%s is not wanted, or holds another file", file.Path)
		}
		delete(want, file.Path)
	}
	if len(want) > 0 {
		t.Errorf("missing: %v", slices.Collect(maps.Keys(want)))
	}
}

func TestFaultyLibraryIsNamed(t *testing.T) {
	for want, files := range map[string]map[string][]byte{
		"needs the loader /lib/ld.so":            {"/tool": sample("/lib/ld.so")},
		"a.so needs the library b.so":            {"/tool": sample("", "needs=a.so"), "/lib/a.so": sample("", "needs=b.so")},
		"its library /lib/a.so: it is truncated": {"/tool": sample("", "needs=a.so"), "/lib/a.so": sample("")[:240]},
		"too many levels of symbolic links":      {"/tool": []byte("->/tool")},
		"/tool is not a regular file":            {"/tool/inside": nil},
	} {
		if _, err := rootOf(t, files).Load("amd64", "/tool", "/bin/tool"); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("want %q; got %v", want, err)
		}
	}
}

func TestLinkCannotLeadOutOfARoot(t *testing.T) {
	root := rootOf(t, map[string][]byte{"/up": []byte("->../../../../../../etc"), "/etc/passwd": []byte("inside")})
	if contents, err := root.ReadFile("/up/passwd"); string(contents) != "inside" {
		t.Errorf("got %q, %v", contents, err)
	}
}

func FuzzExecutable(f *testing.F) {
	f.Add(sample("/lib/ld.so", "needs=libc.so", "name=a", "rpath=$ORIGIN:/lib", "runpath=/"))
	f.Fuzz(func(t *testing.T, contents []byte) {
		for arch := range architectures {
			file, err := parse(contents, arch)
			if err != nil {
				continue
			}
			linkage, _ := readLinkage(file, contents) // what it read before an error must be sound too
			for _, text := range append(linkage.needed, linkage.interpreter, linkage.name) {
				if !strings.Contains(string(contents), text) || strings.ContainsRune(text, 0) {
					t.Errorf("%q is not a string of the file", text)
				}
			}
		}
	})
}
