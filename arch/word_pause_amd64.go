//go:build metal

package arch

// pause is a primitive: see primitive_amd64.h.
var pause func()

// Pause tells the processor that this core is spinning.
func Pause() { pause() }
