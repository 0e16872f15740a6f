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
		if err == nil {
			err = play(page, m)
		}
		if err == nil {
			err = server().Call(m.Set(pair.Count))
		}
		if err != nil {
			pair.Fail(err)
		}
		page.ServerTrips, page.Agreed = m.Words[0], m.Words[0] == page.Trips
	}
}

func server() sys.Endpoint { return sys.Endpoint{Cap: pair.EndpointSlot} }

// play sends each reply, which is a ping too, straight back.
func play(page *pair.Page, m *sys.Message) error {
	for m.Set(pair.Ping); page.Running; page.Trips++ {
		for turns := page.Think; turns != 0; turns-- {
		}
		if err := server().Call(m); err != nil {
			return err
		}
	}
	return nil
}
