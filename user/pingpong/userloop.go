//go:build metal

package main

import (
	"biglock/kernel/abi"
	"biglock/user/pingpong/internal/pair"
	"biglock/user/sys"
)

// timeUserLoop estimates the part of a round trip that is spent in user mode,
// which the paper's Figure 1 leaves out. It runs a likeness of the client's loop
// and the server's, in which the kernel does nothing but pass the registers on.
func timeUserLoop() (r result) {
	var client, server sys.Message
	page := pair.Page{Running: true}
	r.start()
	served := rehearse(&page, &client, &server)
	r.lap()
	r.trips = uint64(min(served, page.Trips))
	return r
}

//go:noinline
func rehearse(page *pair.Page, client, server *sys.Message) (served uintptr) {
	const trips = 200_000
	for ; page.Running && page.Trips < trips; page.Trips++ {
		for turns := page.Think; turns != 0; turns-- {
		}
		if pass(server, client) != nil {
			break
		}
		if server.Label() == pair.Ping {
			served++
		}
		if pass(client, server) != nil {
			break
		}
	}
	return served
}

// pass makes the loads and stores of the system-call stub.
//
//go:noinline
func pass(to, from *sys.Message) error {
	if from.Info.Length() > abi.RegisterWords {
		return abi.ErrLength
	}
	to.Badge, to.Info = from.Badge, from.Info
	to.Words[0], to.Words[1], to.Words[2], to.Words[3] = from.Words[0], from.Words[1], from.Words[2], from.Words[3]
	return nil
}
