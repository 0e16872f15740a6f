//go:build metal

// The ping-pong client calls its server for as long as it is told to.
package main

import (
	"biglock/user/pingpong/internal/pair"
	"biglock/user/rt"
	"biglock/user/sys"
)

func main() {
	page, m := pair.Shared(), rt.Buffer()
	for {
		page.Waiting = true
		_, err := sys.Notification{Cap: pair.StartSlot}.Wait()
		pair.Check(err)

		server := sys.Endpoint{Cap: pair.EndpointSlot}
		for page.Running {
			pair.Check(server.Call(m.Set(pair.Ping)))
			page.Trips++
			for range page.Think {
			}
		}
		pair.Check(server.Call(m.Set(pair.Count)))
		page.ServerTrips, page.Agreed = m.Words[0], m.Words[0] == page.Trips
	}
}
