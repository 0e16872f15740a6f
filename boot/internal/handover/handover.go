// Package handover reads what an ARM loader passes to a kernel: a flattened
// device tree, or the older ATAGs. It runs before there is any memory to
// allocate, so it only points into the data, and never follows an offset that
// it has not checked.
package handover

import "encoding/binary"

// Findings are what the kernel needs of it.
type Findings struct {
	Memory      Ranges
	Reserved    Ranges
	CommandLine []byte
}

// A Range is physical memory.
type Range struct {
	Start, Size uint64
}

// Ranges is a short list.
type Ranges struct {
	count int
	list  [32]Range
}

// All returns the ranges.
func (r *Ranges) All() []Range { return r.list[:r.count] }

func (r *Ranges) add(start, size uint64) (ok bool) {
	if size == 0 {
		return true
	}
	if r.count == len(r.list) || start+size < start {
		return false
	}
	r.list[r.count] = Range{start, size}
	r.count++
	return true
}

// Parse reads the start of data, and finds nothing if that is neither a tree nor
// ATAGs. It returns false if it is one of them, but damaged.
func (f *Findings) Parse(data []byte) (ok bool) {
	switch {
	case len(data) >= 8 && binary.BigEndian.Uint32(data) == treeMagic:
		return f.parseTree(data)
	case len(data) >= 8 && binary.LittleEndian.Uint32(data[4:]) == tagCore:
		return f.parseTags(data)
	}
	return true
}

// untilNUL returns the text that starts b.
func untilNUL(b []byte) []byte {
	for i, c := range b {
		if c == 0 {
			return b[:i]
		}
	}
	return b
}

// ATAGs are a list of a size in words, a tag, and the rest (Linux's
// Documentation/arch/arm/booting.rst).
const (
	tagNone        = 0
	tagCore        = 0x5441_0001
	tagMemory      = 0x5441_0002
	tagCommandLine = 0x5441_0009
)

func (f *Findings) parseTags(data []byte) bool {
	le := binary.LittleEndian
	for len(data) >= 8 {
		size, tag := uint64(le.Uint32(data))*4, le.Uint32(data[4:])
		if tag == tagNone || size == 0 {
			return true
		}
		if size < 8 || size > uint64(len(data)) {
			return false
		}
		switch body := data[8:size]; tag {
		case tagMemory:
			if len(body) < 8 || !f.Memory.add(uint64(le.Uint32(body[4:])), uint64(le.Uint32(body))) {
				return false
			}
		case tagCommandLine:
			f.CommandLine = untilNUL(body)
		}
		data = data[size:]
	}
	return false
}
