//go:build metal

package mem

import "biglock/kernel/abi"

// Page n is at window + n pages, between the server's program and the archive.
const (
	window      = 16 << 20
	windowBytes = abi.RootArchive - window
)
