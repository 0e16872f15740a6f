//go:build metal

// Package protocol is what the self-test and its peer process agree on.
package protocol

import "biglock/user/sys"

// The peer's slots.
const (
	Requests sys.Cap = 8 + iota // an endpoint
	Memory                      // untyped, for Storm
	ASIDs                       // for Storm
	Spare                       // receives capabilities; the rest are empty too
)

// The labels of requests.
const (
	Increment = iota // reply with each word plus one
	Load             // reply with the word at an address
	Store            // store the second word at the first
	Count            // add to the word at an address, for ever
	Signal           // signal the notification that came with the request
	Storm            // make random system calls: the words are a seed and how many
	Outcome          // reply with the storm's successes, and a bit for each status seen
)
