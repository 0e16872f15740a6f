// Package executable checks Linux executables, and finds the libraries that a
// dynamic one needs. It only reads them, so it works for either board on any host.
package executable

import (
	"bytes"
	"debug/buildinfo"
	"debug/elf"
	"errors"
	"fmt"
	"io"
	"strings"
)

// An architecture is what Linux programs for one board have in common.
type architecture struct {
	machine elf.Machine
	class   elf.Class
	name    string
	triplet string // Debian's multiarch name
}

var architectures = map[string]architecture{
	"amd64": {elf.EM_X86_64, elf.ELFCLASS64, "x86-64", "x86_64-linux-gnu"},
	"arm":   {elf.EM_ARM, elf.ELFCLASS32, "32-bit ARM", "arm-linux-gnueabihf"},
	"armhf": {elf.EM_ARM, elf.ELFCLASS32, "32-bit ARM", "arm-linux-gnueabihf"},
}

var errForeign = errors.New("it is for another architecture")

// IsELF reports whether contents start as an ELF file does.
func IsELF(contents []byte) bool { return bytes.HasPrefix(contents, []byte(elf.ELFMAG)) }

// Check reports why contents are not a whole Linux executable for arch, which
// is amd64, or arm or armhf. The caller adds the file's name.
func Check(contents []byte, arch string) error {
	file, err := parse(contents, arch)
	if err != nil {
		return err
	}
	for _, segment := range file.Progs {
		if segment.Type == elf.PT_LOAD && segment.Flags&elf.PF_X != 0 && file.Entry != 0 && file.Entry-segment.Vaddr < segment.Memsz {
			return nil
		}
	}
	return errors.New("it has no entry point in its code: give a program, not a library")
}

// parse accepts an executable or a shared library.
func parse(contents []byte, arch string) (*elf.File, error) {
	want, known := architectures[arch]
	switch {
	case !known:
		return nil, fmt.Errorf("no board runs programs for %s", arch)
	case len(contents) == 0:
		return nil, errors.New("it is empty")
	case bytes.HasPrefix(contents, []byte("#!")):
		return nil, errors.New("it is a script: in a system file, make its interpreter the executable, and put the script in files")
	case !IsELF(contents):
		return nil, errors.New("it is not an ELF file: give a Linux executable")
	}
	file, err := elf.NewFile(bytes.NewReader(contents))
	switch {
	case errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF):
		return nil, fmt.Errorf("it is truncated: its headers go on past its %d bytes: copy or build it again", len(contents))
	case err != nil:
		return nil, fmt.Errorf("it is truncated or damaged (%w): copy or build it again", err)
	case file.Machine != want.machine || file.Class != want.class || file.Data != elf.ELFDATA2LSB:
		return nil, fmt.Errorf("%w (%s), and the board is %s: build it for the board, or choose another -board",
			errForeign, describe(file), want.name)
	case file.OSABI != elf.ELFOSABI_NONE && file.OSABI != elf.ELFOSABI_LINUX:
		return nil, fmt.Errorf("it is for %s: build it for Linux", strings.TrimPrefix(file.OSABI.String(), "ELFOSABI_"))
	case file.Type != elf.ET_EXEC && file.Type != elf.ET_DYN:
		return nil, fmt.Errorf("it is an ELF file of type %v: give a linked program", file.Type)
	}
	for _, segment := range file.Progs {
		if size := uint64(len(contents)); segment.Filesz > 0 && (segment.Off > size || segment.Filesz > size-segment.Off) {
			return nil, fmt.Errorf("it is truncated: a segment goes on past its %d bytes: copy or build it again", size)
		}
	}
	return file, nil
}

func describe(file *elf.File) string {
	bits := 32
	if file.Class == elf.ELFCLASS64 {
		bits = 64
	}
	text := fmt.Sprintf("%d-bit %s", bits, strings.TrimPrefix(file.Machine.String(), "EM_"))
	if file.Data != elf.ELFDATA2LSB {
		text += ", big-endian"
	}
	return text
}

// ContainsNet reports whether contents are a Go program with package net in it.
// Even a stripped one has the names of its functions, for tracebacks.
func ContainsNet(contents []byte) bool {
	_, err := buildinfo.Read(bytes.NewReader(contents))
	return err == nil && bytes.Contains(contents, []byte("\x00net.init\x00"))
}
