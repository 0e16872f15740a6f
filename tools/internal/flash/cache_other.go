//go:build !linux

package flash

import "os"

// bypassCache leaves the cache alone: away from Linux, only files are written.
func bypassCache(*os.File) error { return nil }
