package arch

import "biglock/kernel/abi"

// Text collects console output, so that it can be composed under the kernel's
// lock and written after it. What does not fit is dropped.
type Text struct {
	length uintptr
	bytes  [abi.MaxPrintBytes]byte
}

// Reset empties the text.
func (t *Text) Reset() *Text {
	t.length = 0
	return t
}

// Bytes returns what has been collected.
func (t *Text) Bytes() []byte { return t.bytes[:t.length] }

// Byte appends b.
func (t *Text) Byte(b byte) *Text {
	if t.length < uintptr(len(t.bytes)) {
		t.bytes[t.length] = b
		t.length++
	}
	return t
}

// String appends s.
func (t *Text) String(s string) *Text {
	for i := range len(s) {
		t.Byte(s[i])
	}
	return t
}

// Decimal appends n in base 10.
func (t *Text) Decimal(n uintptr) *Text { return t.number(n, 10) }

// Hex appends n in base 16, after "0x".
func (t *Text) Hex(n uintptr) *Text { return t.String("0x").number(n, 16) }

func (t *Text) number(n, base uintptr) *Text {
	place := uintptr(1)
	for n/place >= base {
		place *= base
	}
	for ; place > 0; place /= base {
		t.Byte("0123456789abcdef"[n/place%base])
	}
	return t
}
