package build

import (
	"bytes"
	"debug/elf"
	"fmt"
	"strings"

	"github.com/u-root/u-root/pkg/cpio"
)

// The archive's fixed members.
const (
	rootName = "root"
	argsName = "args"
)

// maxArgsSize is the room that the root task has for its arguments.
const maxArgsSize = 4096

// encodeArgs returns the arguments, each followed by a NUL.
func encodeArgs(args []string) ([]byte, error) {
	var encoded []byte
	for _, arg := range args {
		if strings.ContainsRune(arg, 0) {
			return nil, fmt.Errorf("argument %q holds a NUL, which ends an argument in the image: remove it", arg)
		}
		encoded = append(append(encoded, arg...), 0)
	}
	if len(encoded) > maxArgsSize {
		return nil, fmt.Errorf("the arguments take %d bytes, and an image holds %d: shorten them", len(encoded), maxArgsSize)
	}
	return encoded, nil
}

// A member is a file in the archive.
type member struct {
	name     string
	contents []byte
}

// writeArchive returns a newc cpio archive that records no time, owner or inode.
func writeArchive(members []member, args []byte) ([]byte, error) {
	var records []cpio.Record
	for _, member := range members {
		records = append(records, cpio.StaticRecord(member.contents, cpio.Info{Name: member.name, Mode: cpio.S_IFREG | 0o555}))
	}
	records = append(records, cpio.StaticRecord(args, cpio.Info{Name: argsName, Mode: cpio.S_IFREG | 0o444}))

	var archive bytes.Buffer
	writer := cpio.Newc.Writer(&archive)
	if err := cpio.WriteRecords(writer, records); err != nil {
		return nil, err
	}
	if err := cpio.WriteTrailer(writer); err != nil {
		return nil, err
	}
	return archive.Bytes(), nil
}

// strip returns a copy of an ELF file with only what a loader reads. The Go
// linker puts symbols and debug data after the last segment, so it is enough
// to cut the file there and to forget its sections.
func strip(contents []byte) ([]byte, error) {
	file, err := elf.NewFile(bytes.NewReader(contents))
	if err != nil {
		return nil, err
	}
	var end uint64
	for _, segment := range file.Progs {
		end = max(end, segment.Off+segment.Filesz)
	}
	stripped := bytes.Clone(contents[:end])
	if file.Class == elf.ELFCLASS64 {
		clear(stripped[40:48]) // e_shoff
		clear(stripped[60:64]) // e_shnum, e_shstrndx
	} else {
		clear(stripped[32:36])
		clear(stripped[48:52])
	}
	return stripped, nil
}
