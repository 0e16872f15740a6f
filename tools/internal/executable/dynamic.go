package executable

import (
	"bytes"
	"debug/elf"
	"errors"
	"strings"
)

// linkage is what a file tells the dynamic loader.
type linkage struct {
	interpreter    string
	name           string // DT_SONAME
	needed         []string
	rpath, runpath []string
}

// readLinkage goes by the segments, as the loader does. Package elf goes by the
// sections, which a stripped file may lack. parse has checked the segments' bounds.
func readLinkage(file *elf.File, contents []byte) (linkage, error) {
	var l linkage
	var dynamic []byte
	for _, segment := range file.Progs {
		switch {
		case segment.Filesz == 0:
		case segment.Type == elf.PT_INTERP:
			l.interpreter, _, _ = strings.Cut(string(contents[segment.Off:][:segment.Filesz]), "\x00")
		case segment.Type == elf.PT_DYNAMIC:
			dynamic = contents[segment.Off:][:segment.Filesz]
		}
	}
	entries := readDynamic(file, dynamic)
	var table []byte
	for _, entry := range entries {
		if entry.tag == elf.DT_STRTAB {
			table = loadedAt(file, contents, entry.value)
		}
	}
	for _, entry := range entries {
		if entry.tag != elf.DT_NEEDED && entry.tag != elf.DT_SONAME && entry.tag != elf.DT_RPATH && entry.tag != elf.DT_RUNPATH {
			continue
		}
		text, _, ended := bytes.Cut(table[min(entry.value, uint64(len(table))):], []byte{0})
		switch {
		case !ended:
			return l, errors.New("it is damaged: its dynamic segment names a string that it lacks: copy or build it again")
		case entry.tag == elf.DT_NEEDED:
			l.needed = append(l.needed, string(text))
		case entry.tag == elf.DT_SONAME:
			l.name = string(text)
		case entry.tag == elf.DT_RPATH:
			l.rpath = strings.Split(string(text), ":")
		default:
			l.runpath = strings.Split(string(text), ":")
		}
	}
	return l, nil
}

type dynamicEntry struct {
	tag   elf.DynTag
	value uint64
}

func readDynamic(file *elf.File, segment []byte) (entries []dynamicEntry) {
	size, word := 8, file.ByteOrder.Uint64
	if file.Class == elf.ELFCLASS32 {
		size, word = 4, func(b []byte) uint64 { return uint64(file.ByteOrder.Uint32(b)) }
	}
	for ; len(segment) >= 2*size && elf.DynTag(word(segment)) != elf.DT_NULL; segment = segment[2*size:] {
		entries = append(entries, dynamicEntry{elf.DynTag(word(segment)), word(segment[size:])})
	}
	return entries
}

// loadedAt returns the bytes that are loaded from an address on.
func loadedAt(file *elf.File, contents []byte, address uint64) []byte {
	for _, segment := range file.Progs {
		if offset := address - segment.Vaddr; segment.Type == elf.PT_LOAD && offset < segment.Filesz {
			return contents[segment.Off:][offset:segment.Filesz]
		}
	}
	return nil
}
