//go:build metal

// Package protocol is what the stress test and its servers agree on.
//
// A call's first word is its number, and the rest is anything. In the reply,
// the first word is the number of the last call with the same badge, and the
// rest is inverted. So a client sees any call that was lost or made twice.
package protocol

import "biglock/user/sys"

const (
	// Requests is the slot of a server's endpoint.
	Requests sys.Cap = 8

	// MaxCores limits the workers, of which each has two badges.
	MaxCores = 64
)
