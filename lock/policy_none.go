//go:build none

package lock

import "biglock/arch"

const (
	// Name is the policy's build tag.
	Name = "none"
	// Safe says whether the policy is correct on more than one core. This one
	// is the baseline against which the cost of the others is measured.
	Safe = false
)

// Shared is empty, as there is no lock.
type Shared struct{}

// Init does nothing.
func (*Shared) Init() {}

// A Tx is empty, as there is no lock.
type Tx struct{}

// Init does nothing.
func (*Tx) Init(*Shared, *arch.CPU) {}

// Enter does nothing.
func (*Tx) Enter() {}

// Leave does nothing.
func (*Tx) Leave() {}

// Defer does nothing.
func (*Tx) Defer() {}

// Resume does nothing.
func (*Tx) Resume() {}

// Exclusive does nothing, and so excludes nobody.
func (*Tx) Exclusive() {}

// Count returns zero.
func (*Tx) Count(Counter) uintptr { return 0 }
