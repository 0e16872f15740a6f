// Package elf reads the segments of a little-endian ELF executable, without
// allocating.
package elf

import (
	"encoding/binary"

	"biglock/kernel/abi"
)

// A File is an executable whose headers lie within it.
type File struct {
	Entry   uint64
	Machine uint16

	count    int
	segments [8]Segment
}

// A Segment is a part of a program to be loaded.
type Segment struct {
	Address, Size uint64
	Data          []byte // the rest is zero
	Access        abi.Access
}

// Segments returns the parts to be loaded.
func (f *File) Segments() []Segment { return f.segments[:f.count] }

// A layout gives the offsets of fields, which differ between 32 and 64 bits.
type layout struct {
	word, entry, table, count                      int
	size, flags, offset, address, inFile, inMemory int // in a program header
}

var layouts = [...]layout{
	1: {4, 24, 28, 44, 32, 24, 4, 8, 16, 20},
	2: {8, 24, 32, 56, 56, 4, 8, 16, 32, 40},
}

func (l *layout) read(b []byte) uint64 {
	if l.word == 4 {
		return uint64(binary.LittleEndian.Uint32(b))
	}
	return binary.LittleEndian.Uint64(b)
}

// Parse says whether data is an executable that f now describes.
func (f *File) Parse(data []byte) bool {
	const littleEndian, executable, load, execute, write = 1, 2, 1, 1, 2
	le := binary.LittleEndian
	if len(data) < 64 || string(data[:4]) != "\x7fELF" || data[4] != 1 && data[4] != 2 ||
		data[5] != littleEndian || le.Uint16(data[16:]) != executable {
		return false
	}
	l := &layouts[data[4]]
	f.Entry, f.Machine, f.count = l.read(data[l.entry:]), le.Uint16(data[18:]), 0
	table, ok := slice(data, l.read(data[l.table:]), uint64(le.Uint16(data[l.count:]))*uint64(l.size))
	for ; ok && len(table) > 0; table = table[l.size:] {
		if le.Uint32(table) != load {
			continue
		}
		s := Segment{Address: l.read(table[l.address:]), Size: l.read(table[l.inMemory:])}
		s.Data, ok = slice(data, l.read(table[l.offset:]), l.read(table[l.inFile:]))
		if !ok || uint64(len(s.Data)) > s.Size || s.Address+s.Size < s.Address || f.count == len(f.segments) {
			return false
		}
		flags := le.Uint32(table[l.flags:])
		if flags&write != 0 {
			s.Access |= abi.Writable
		}
		if flags&execute != 0 {
			s.Access |= abi.Executable
		}
		f.segments[f.count] = s
		f.count++
	}
	return ok
}

func slice(data []byte, offset, size uint64) ([]byte, bool) {
	if offset > uint64(len(data)) || size > uint64(len(data))-offset {
		return nil, false
	}
	return data[offset : offset+size], true
}
