//go:build !metal

package handover

import (
	"bytes"
	"encoding/binary"
	"slices"
	"testing"

	"github.com/u-root/u-root/pkg/dt"
)

func words(order binary.AppendByteOrder, values ...uint32) (b []byte) {
	for _, v := range values {
		b = order.AppendUint32(b, v)
	}
	return b
}

// tree has u-root write a device tree whose numbers have so many cells.
func tree(t testing.TB, cells uint32) []byte {
	reg := func(values ...uint32) dt.Property {
		var b []byte
		for _, v := range values {
			b = append(append(b, make([]byte, 4*(cells-1))...), words(binary.BigEndian, v)...)
		}
		return dt.Property{Name: "reg", Value: b}
	}
	node := func(name string, property dt.Property, children ...*dt.Node) *dt.Node {
		return &dt.Node{Name: name, Properties: []dt.Property{property}, Children: children}
	}
	fdt := dt.FDT{
		Header:         dt.Header{Magic: dt.Magic, Version: 17, LastCompVersion: 16},
		ReserveEntries: []dt.ReserveEntry{{Address: 0x1800_0000, Size: 0x1000}},
		RootNode: &dt.Node{
			Properties: []dt.Property{dt.PropertyU32("#address-cells", cells), dt.PropertyU32("#size-cells", cells)},
			Children: []*dt.Node{
				node("soc", dt.PropertyU32("#size-cells", 0), node("memory@900000", reg(1, 2)), node("chosen", dt.PropertyString("bootargs", "no"))),
				node("memory-controller", reg(3, 4)),
				node("memory@10000000", reg(0x1000_0000, 0x100_0000, 0x3000_0000, 0x200_0000)),
				node("chosen", dt.PropertyString("bootargs", "-- -runs 2")),
				node("reserved-memory", dt.Property{Name: "ranges"}, node("screen@30000000", reg(0x3000_0000, 0x8000))),
			},
		},
	}
	var b bytes.Buffer
	if _, err := fdt.Write(&b); err != nil {
		t.Fatal(err)
	}
	return b.Bytes()
}

func tags() []byte {
	le := binary.LittleEndian
	return slices.Concat(
		words(le, 5, tagCore, 0, 0, 0),
		words(le, 4, tagMemory, 0x100_0000, 0x1000_0000),
		words(le, 3, 0x5441_0007, 1), // the board's revision
		words(le, 5, tagCommandLine), []byte("-- -runs 2\x00\x00"),
		words(le, 4, tagMemory, 0x200_0000, 0x3000_0000),
		words(le, 0, tagNone))
}

func TestMemoryAndArgumentsAreFound(t *testing.T) {
	reserved := []Range{{0x1800_0000, 0x1000}, {0x3000_0000, 0x8000}}
	for name, c := range map[string]struct {
		data     []byte
		reserved []Range
	}{"one cell": {tree(t, 1), reserved}, "two cells": {tree(t, 2), reserved}, "ATAGs": {tags(), nil}} {
		var f Findings
		if !f.Parse(append(slices.Clone(c.data), "junk that follows"...)) {
			t.Fatalf("%s: refused", name)
		}
		if want := []Range{{0x1000_0000, 0x100_0000}, {0x3000_0000, 0x200_0000}}; !slices.Equal(f.Memory.All(), want) {
			t.Errorf("%s: memory %x; want %x", name, f.Memory.All(), want)
		}
		if !slices.Equal(f.Reserved.All(), c.reserved) || string(f.CommandLine) != "-- -runs 2" {
			t.Errorf("%s: reserved %x, command line %q", name, f.Reserved.All(), f.CommandLine)
		}
		for n := 8; n < len(c.data); n++ {
			if new(Findings).Parse(c.data[:n:n]) {
				t.Errorf("%s: accepted when cut at %d of %d bytes", name, n, len(c.data))
			}
		}
	}
}

func TestOtherDataIsPassedOver(t *testing.T) {
	var f Findings
	if !f.Parse([]byte("whatever the RAM happened to hold")) || len(f.Memory.All()) != 0 {
		t.Errorf("got %+v", f)
	}
}

func FuzzRangesNeverWrap(f *testing.F) {
	f.Add(tree(f, 1))
	f.Add(tree(f, 2))
	f.Add(tags())
	f.Fuzz(func(t *testing.T, data []byte) {
		var found Findings
		found.Parse(data[:len(data):len(data)])
		for _, r := range slices.Concat(found.Memory.All(), found.Reserved.All()) {
			if r.Start+r.Size <= r.Start {
				t.Errorf("accepted %x", r)
			}
		}
	})
}
