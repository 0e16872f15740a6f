package check

import (
	"bytes"
	"cmp"
	"debug/elf"
	"encoding/binary"
	"fmt"
	"slices"
	"strings"

	"biglock/tools/internal/symbol"
)

// assemblySuffix marks the symbol that takes its arguments on the stack, where
// a function has one for each calling convention.
const assemblySuffix = ".abi0"

// A program is a linked ELF file.
type program struct {
	contents  []byte
	constant  []*elf.Prog // the segments that cannot be written
	functions []function  // in order of address
	places    *symbol.Table
	execute   executor
}

// A function is the extent of one symbol in the text.
type function struct {
	name       string
	start, end uint64
}

func (f function) holds(address uint64) bool {
	return f.start <= address && address < f.end
}

// matches reports whether one of the patterns fits the function's name.
func (f function) matches(patterns []string) bool {
	name := strings.TrimSuffix(f.name, assemblySuffix)
	return slices.ContainsFunc(patterns, func(pattern string) bool {
		prefix, isOpen := strings.CutSuffix(pattern, "*")
		return name == pattern || isOpen && strings.HasPrefix(name, prefix)
	})
}

func load(contents []byte) (*program, error) {
	file, err := elf.NewFile(bytes.NewReader(contents))
	if err != nil {
		return nil, err
	}
	p := &program{contents: contents}
	switch file.Machine {
	case elf.EM_X86_64:
		p.execute = executeAMD64
	case elf.EM_ARM:
		p.execute = executeARM
	default:
		return nil, fmt.Errorf("there is no decoder for %v", file.Machine)
	}
	for _, segment := range file.Progs {
		if segment.Type == elf.PT_LOAD && segment.Flags&elf.PF_W == 0 {
			p.constant = append(p.constant, segment)
		}
	}
	symbols, err := file.Symbols()
	if err != nil {
		return nil, err
	}
	for _, s := range symbols {
		if elf.ST_TYPE(s.Info) == elf.STT_FUNC && s.Size > 0 {
			p.functions = append(p.functions, function{s.Name, s.Value, s.Value + s.Size})
		}
	}
	slices.SortFunc(p.functions, func(a, b function) int { return cmp.Compare(a.start, b.start) })
	p.places, err = symbol.Load(contents)
	return p, err
}

// find returns the address of a Go function. One that only assembly calls may
// survive only inside its wrapper.
func (p *program) find(name string) (address uint64, ok bool) {
	for _, wanted := range []string{name, name + assemblySuffix} {
		if i := slices.IndexFunc(p.functions, func(f function) bool { return f.name == wanted }); i >= 0 {
			return p.functions[i].start, true
		}
	}
	return 0, false
}

func (p *program) functionAt(address uint64) (function, bool) {
	i, ok := slices.BinarySearchFunc(p.functions, address, func(f function, address uint64) int {
		if f.holds(address) {
			return 0
		}
		return cmp.Compare(f.start, address)
	})
	if !ok {
		return function{}, false
	}
	return p.functions[i], true
}

// bytesAt returns the rest of the read-only segment that holds an address.
func (p *program) bytesAt(address uint64) []byte {
	for _, segment := range p.constant {
		if offset := address - segment.Vaddr; offset < segment.Filesz {
			return p.contents[segment.Off+offset : segment.Off+segment.Filesz]
		}
	}
	return nil
}

// read returns the word of 4 or 8 bytes at an address. Only read-only memory
// is known: the kernel may have changed anything else.
func (p *program) read(address value, size int) value {
	data := p.bytesAt(uint64(address.number))
	switch {
	case address.origin != absolute || len(data) < size:
		return value{}
	case size == 4:
		return constant(uint64(binary.LittleEndian.Uint32(data)))
	}
	return constant(binary.LittleEndian.Uint64(data))
}

// describe returns the calls that are inlined at an address, outermost first.
func (p *program) describe(address uint64) []string {
	var lines []string
	for _, frame := range slices.Backward(p.places.Frames(address)) {
		lines = append(lines, frame.String())
	}
	if lines == nil {
		holder, _ := p.functionAt(address)
		lines = []string{fmt.Sprintf("%s+%#x", holder.name, address-holder.start)}
	}
	return lines
}
