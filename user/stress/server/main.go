//go:build metal

// Server answers the stress test's calls, in an address space of its own.
package main

import (
	"biglock/user/rt"
	"biglock/user/stress/internal/protocol"
	"biglock/user/sys"
)

var last [2 * protocol.MaxCores]uintptr

func main() {
	m, requests := rt.Buffer(), sys.Endpoint{Cap: protocol.Requests}
	for err := requests.Receive(m); err == nil; err = requests.ReplyReceive(m) {
		m.Words[0], last[m.Badge] = last[m.Badge], m.Words[0]
		for i := range m.Body()[1:] {
			m.Words[1+i] = ^m.Words[1+i]
		}
	}
	panic("the server's endpoint failed")
}
