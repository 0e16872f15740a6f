//go:build linux

package bell

import "biglock/user/sys"

// Now returns the time on the clock of WaitUntil. The runtime would ask the
// Linux server for it, which costs more than asking the kernel.
func Now() uint64 { return sys.Now() }
