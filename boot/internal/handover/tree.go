package handover

import "encoding/binary"

// The flattened tree (Devicetree Specification 0.4, "Flattened Devicetree (DTB) Format").
const (
	treeMagic   = 0xd00d_feed
	headerBytes = 40

	tokenBeginNode = 1
	tokenEndNode   = 2
	tokenProperty  = 3
	tokenNothing   = 4
	tokenEnd       = 9
)

func word(b []byte) uint32 { return binary.BigEndian.Uint32(b) }

// from returns what follows an offset, which is nothing if it is too large.
func from(b []byte, offset uint64) []byte { return b[min(offset, uint64(len(b))):] }

func (f *Findings) parseTree(data []byte) bool {
	size := uint64(word(data[4:]))
	if size < headerBytes || size > uint64(len(data)) {
		return false
	}
	data = data[:size]
	for list := from(data, uint64(word(data[16:]))); ; list = list[16:] {
		if len(list) < 16 {
			return false
		}
		start, size := binary.BigEndian.Uint64(list), binary.BigEndian.Uint64(list[8:])
		if start == 0 && size == 0 {
			break
		}
		if !f.Reserved.add(start, size) {
			return false
		}
	}
	w := walker{Findings: f, cells: cells{2, 1}}
	return w.walk(from(data, uint64(word(data[8:]))), from(data, uint64(word(data[12:]))))
}

// cells says how many words an address and a size have.
type cells struct {
	address, size uint32
}

// A walker knows where in the tree it is.
type walker struct {
	*Findings
	depth int    // 1 in the root
	top   []byte // the name of the root's child that it is in, less the unit address
	cells cells  // the root's, which /reserved-memory must repeat
}

func (w *walker) walk(tokens, names []byte) bool {
	for len(tokens) >= 4 {
		token, rest := word(tokens), tokens[4:]
		var used uint64
		switch token {
		case tokenBeginNode:
			name := untilNUL(rest)
			used = uint64(len(name)) + 1
			if w.depth++; w.depth == 2 {
				w.top = withoutAddress(name)
			}
		case tokenEndNode:
			w.depth--
		case tokenProperty:
			if len(rest) < 8 {
				return false
			}
			if used = 8 + uint64(word(rest)); used > uint64(len(rest)) {
				return false
			}
			if !w.property(untilNUL(from(names, uint64(word(rest[4:])))), rest[8:used]) {
				return false
			}
		case tokenNothing:
		default:
			return token == tokenEnd && w.depth == 0
		}
		tokens = from(rest, (used+3)&^3)
	}
	return false
}

func withoutAddress(name []byte) []byte {
	for i, c := range name {
		if c == '@' {
			return name[:i]
		}
	}
	return name
}

func (w *walker) property(name, value []byte) bool {
	switch {
	case w.depth == 1 && string(name) == "#address-cells" && len(value) == 4:
		w.cells.address = word(value)
	case w.depth == 1 && string(name) == "#size-cells" && len(value) == 4:
		w.cells.size = word(value)
	case w.depth == 2 && string(w.top) == "chosen" && string(name) == "bootargs":
		w.CommandLine = untilNUL(value)
	case w.depth == 2 && string(w.top) == "memory" && string(name) == "reg":
		return w.cells.read(value, &w.Memory)
	case w.depth == 3 && string(w.top) == "reserved-memory" && string(name) == "reg":
		return w.cells.read(value, &w.Reserved)
	}
	return true
}

func (c cells) read(value []byte, into *Ranges) bool {
	if c.address-1 > 1 || c.size-1 > 1 {
		return false
	}
	for step := int(c.address+c.size) * 4; len(value) >= step; value = value[step:] {
		if !into.add(number(value, c.address), number(value[c.address*4:], c.size)) {
			return false
		}
	}
	return len(value) == 0
}

func number(b []byte, words uint32) uint64 {
	if words == 1 {
		return uint64(word(b))
	}
	return binary.BigEndian.Uint64(b)
}
