//go:build metal

package cpu

import "biglock/user/sys"

// Now returns the nanoseconds since boot. The Cortex-A9's counter shares a page
// with the interrupt controller, so only the kernel can read it.
func Now() int64 { return int64(sys.Now()) }
