//go:build !metal && !explore && !none && !audit

package lock

import (
	"bytes"
	"runtime"
	"unsafe"
)

// until waits for another goroutine to bring something about. The tests order
// their cores by what the locks show, never by sleeping.
func until(condition func() bool) {
	for !condition() {
		runtime.Gosched()
	}
}

// snapshot copies the bytes of *p.
func snapshot[T any](p *T) []byte {
	return bytes.Clone(unsafe.Slice((*byte)(unsafe.Pointer(p)), unsafe.Sizeof(*p)))
}
