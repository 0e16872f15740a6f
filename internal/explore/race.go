//go:build explore

package explore

import (
	"fmt"
	"unsafe"
)

// Reads marks a plain read of *p. The execution fails unless the last marked
// write is ordered before it, by the Words and fences that the cores used.
// That finds lost exclusion and missing barriers alike. Outside a core it does
// nothing.
func Reads[T any](p *T) { mark(unsafe.Pointer(p), false) }

// Writes marks a plain write of *p. The execution fails unless every earlier
// marked access is ordered before it. Variables are told apart by their address.
func Writes[T any](p *T) { mark(unsafe.Pointer(p), true) }

// races holds the last marked accesses to each variable.
type races map[unsafe.Pointer]accesses

type accesses struct {
	read, written clock
}

func mark(p unsafe.Pointer, writes bool) {
	c := running
	if c == nil {
		return
	}
	last := c.x.races[p]
	if writes {
		c.mustFollow(&last.written, "write", "write")
		c.mustFollow(&last.read, "write", "read")
		last.written[c.id] = c.now[c.id]
	} else {
		c.mustFollow(&last.written, "read", "write")
		last.read[c.id] = c.now[c.id]
	}
	c.x.races[p] = last
}

func (c *core) mustFollow(earlier *clock, this, that string) {
	for other, time := range earlier {
		if time > c.now[other] {
			c.x.end(fmt.Sprintf("data race: nothing orders core %d's %s at %s after core %d's %s",
				c.id, this, callSite(), other, that))
			panic(abandoned{})
		}
	}
}
