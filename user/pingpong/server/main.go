//go:build metal

// The ping-pong server answers its client, and counts how often.
package main

import (
	"biglock/user/pingpong/internal/pair"
	"biglock/user/rt"
	"biglock/user/sys"
)

func main() {
	m, endpoint := rt.Buffer(), sys.Endpoint{Cap: pair.EndpointSlot}
	pair.Shared().Serving = true
	err := endpoint.Receive(m)
	for trips := uintptr(0); err == nil; err = endpoint.ReplyReceive(m) {
		if m.Label() == pair.Ping {
			trips++
		} else {
			m.Set(pair.Count, trips)
		}
	}
	pair.Fail(err)
}
