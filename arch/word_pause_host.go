//go:build !metal && !explore

package arch

import (
	"runtime"
	"sync/atomic"
)

var dedicatedCores atomic.Bool

// DedicateHostCores says whether each model core has a host core to itself.
// A measurement on pinned threads sets it, so that waiters spin as they do on
// the metal and do not visit the Go scheduler.
func DedicateHostCores(dedicated bool) { dedicatedCores.Store(dedicated) }

// Pause lets another goroutine run, since the core that this one waits for may
// have no host core.
func Pause() {
	if !dedicatedCores.Load() {
		runtime.Gosched()
	}
}
