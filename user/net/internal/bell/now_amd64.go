//go:build linux

package bell

import _ "unsafe" // for linkname

// Now returns the time on the clock of WaitUntil. On a PC that takes no call.
func Now() uint64 { return uint64(nanotime()) }

//go:linkname nanotime runtime.nanotime
func nanotime() int64
