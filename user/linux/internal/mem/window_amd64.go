//go:build metal

package mem

// Page n is at window + n pages. RAM beyond the window's size is not used.
const (
	window      = 1 << 36
	windowBytes = 8 << 30
)
