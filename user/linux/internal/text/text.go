// Package text formats into memory that its caller gives it.
package text

import (
	"strconv"
	"unsafe"
)

// A Buffer collects text. What does not fit is dropped.
type Buffer struct {
	room   []byte
	length int
}

// In returns an empty Buffer that fills room.
func In(room []byte) Buffer { return Buffer{room: room} }

// Bytes returns the text so far.
func (b *Buffer) Bytes() []byte { return b.room[:b.length] }

// String returns the same memory as Bytes.
func (b *Buffer) String() string { return Of(b.Bytes()) }

// Add adds strings.
func (b *Buffer) Add(parts ...string) {
	for _, s := range parts {
		b.length += copy(b.room[b.length:], s)
	}
}

// Number adds a number between two strings.
func (b *Buffer) Number(before string, n int64, after string) {
	var digits [24]byte
	b.Add(before, Of(strconv.AppendInt(digits[:0], n, 10)), after)
}

// Hex adds a number in base 16.
func (b *Buffer) Hex(n uintptr) {
	var digits [24]byte
	b.Add("0x", Of(strconv.AppendUint(digits[:0], uint64(n), 16)))
}

// Of returns bytes as a string, without a copy.
func Of(b []byte) string { return unsafe.String(unsafe.SliceData(b), len(b)) }

// Bytes returns a string as bytes that must not be written.
func Bytes(s string) []byte { return unsafe.Slice(unsafe.StringData(s), len(s)) }

// UntilNUL returns the part of b before any NUL, without a copy.
func UntilNUL(b []byte) string {
	n := 0
	for n < len(b) && b[n] != 0 {
		n++
	}
	return Of(b[:n])
}
