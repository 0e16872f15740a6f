// Package symbol finds the function, file and line of an address in a linked
// Go program, from its DWARF data.
package symbol

import (
	"bytes"
	"debug/dwarf"
	"debug/elf"
	"fmt"
	"slices"
	"strings"
)

// A Frame is a place in the source.
type Frame struct {
	Function string
	File     string // relative to the checkout, or to Go's src folder
	Line     int
}

// String gives the function, then file:line.
func (f Frame) String() string {
	return fmt.Sprintf("%s %s:%d", f.Function, f.File, f.Line)
}

// A Table describes one program.
type Table struct {
	data *dwarf.Data
}

// Load reads the debug data of an ELF file.
func Load(contents []byte) (*Table, error) {
	file, err := elf.NewFile(bytes.NewReader(contents))
	if err != nil {
		return nil, err
	}
	data, err := file.DWARF()
	if err != nil {
		return nil, err
	}
	return &Table{data: data}, nil
}

// Frames returns the place of the instruction at an address, followed by each
// call through which it was inlined. It returns nothing for an address that is
// not in the program's code.
func (t *Table) Frames(address uint64) []Frame {
	reader := t.data.Reader()
	unit, err := reader.SeekPC(address)
	if err != nil {
		return nil
	}
	lines, err := t.data.LineReader(unit)
	if err != nil || lines == nil {
		return nil
	}
	row, ok := findRow(lines, address)
	if !ok {
		return nil
	}

	var frames []Frame
	file, line := row.File, row.Line
	for _, scope := range slices.Backward(t.scopes(reader, address)) {
		frame := Frame{Function: t.name(scope), Line: line}
		if file != nil {
			frame.File = strings.TrimPrefix(file.Name, "biglock/")
		}
		frames = append(frames, frame)

		callFile, _ := scope.Val(dwarf.AttrCallFile).(int64)
		callLine, _ := scope.Val(dwarf.AttrCallLine).(int64)
		file, line = nil, int(callLine)
		if files := lines.Files(); callFile < int64(len(files)) {
			file = files[callFile]
		}
	}
	return frames
}

// findRow scans the whole line table, as the reader's own SeekPC expects its
// sequences to be in order of address, which nothing promises.
func findRow(lines *dwarf.LineReader, address uint64) (row dwarf.LineEntry, ok bool) {
	row.EndSequence = true
	var next dwarf.LineEntry
	for lines.Next(&next) == nil {
		if !row.EndSequence && row.Address <= address && address < next.Address {
			return row, true
		}
		row = next
	}
	return row, false
}

// scopes returns the function that holds an address, then the calls inlined
// there, outermost first. The reader is at the first child of their unit.
func (t *Table) scopes(reader *dwarf.Reader, address uint64) []*dwarf.Entry {
	var scopes []*dwarf.Entry
	for {
		entry, err := reader.Next()
		if err != nil || entry == nil || entry.Tag == 0 {
			return scopes
		}
		// Go lists inlined calls beside the lexical blocks that they are in.
		isCode := entry.Tag == dwarf.TagSubprogram || entry.Tag == dwarf.TagInlinedSubroutine
		if !isCode || !t.holds(entry, address) {
			reader.SkipChildren()
			continue
		}
		scopes = append(scopes, entry)
		if !entry.Children {
			return scopes
		}
	}
}

func (t *Table) holds(entry *dwarf.Entry, address uint64) bool {
	ranges, _ := t.data.Ranges(entry) // an abstract function has none
	return slices.ContainsFunc(ranges, func(r [2]uint64) bool { return r[0] <= address && address < r[1] })
}

// name returns a function's name. One that has been inlined anywhere keeps its
// name in a shared, abstract entry.
func (t *Table) name(scope *dwarf.Entry) string {
	if origin, ok := scope.Val(dwarf.AttrAbstractOrigin).(dwarf.Offset); ok {
		reader := t.data.Reader()
		reader.Seek(origin)
		if abstract, err := reader.Next(); err == nil && abstract != nil {
			scope = abstract
		}
	}
	name, _ := scope.Val(dwarf.AttrName).(string)
	return name
}
