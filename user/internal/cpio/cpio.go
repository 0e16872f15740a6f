// Package cpio finds a file in a "newc" cpio archive, without allocating.
package cpio

// A header is a magic number and thirteen fields of eight hexadecimal digits.
// The name follows with its NUL, then the data, each padded to four bytes.
const (
	headerBytes = 110
	fileSizeAt  = 6 + 6*8
	nameSizeAt  = 6 + 11*8
)

// Find returns the contents of the named file.
func Find(archive []byte, name string) (contents []byte, found bool) {
	for r := Reader(archive); ; {
		if next, contents, ok := r.Next(); !ok || string(next) == name {
			return contents, ok
		}
	}
}

// A Reader is what is left of an archive.
type Reader []byte

// Next takes a file. A damaged archive ends where the damage starts.
func (r *Reader) Next() (name, contents []byte, ok bool) {
	archive := *r
	if len(archive) < headerBytes || string(archive[:6]) != "070701" {
		return nil, nil, false
	}
	nameEnd := headerBytes + field(archive[nameSizeAt:])
	start := (nameEnd + 3) &^ 3
	end := start + field(archive[fileSizeAt:])
	if nameEnd == headerBytes || end > uint64(len(archive)) {
		return nil, nil, false
	}
	*r = archive[min((end+3)&^3, uint64(len(archive))):]
	return archive[headerBytes : nameEnd-1], archive[start:end], true
}

// field reads a number. One that is malformed is larger than any archive.
func field(b []byte) (n uint64) {
	for _, digit := range b[:8] {
		switch {
		case digit >= '0' && digit <= '9':
			n = n<<4 | uint64(digit-'0')
		case digit|0x20 >= 'a' && digit|0x20 <= 'f':
			n = n<<4 | uint64(digit|0x20-'a'+10)
		default:
			return 1 << 62
		}
	}
	return n
}
