//go:build metal

// Peer is the self-test's other process. It does what it is asked to, in an
// address space and with a CNode of its own.
package main

import (
	"biglock/kernel/abi"
	"biglock/user/rt"
	"biglock/user/selftest/internal/protocol"
	"biglock/user/sys"
)

func main() {
	m, requests := rt.Buffer(), sys.Endpoint{Cap: protocol.Requests}
	m.ReceiveSlot = abi.Cap(protocol.Spare)
	var s storm
	for err := requests.Receive(m); err == nil; err = requests.ReplyReceive(m) {
		switch m.Label() {
		case protocol.Increment:
			for i := range m.Body() {
				m.Words[i]++
			}
		case protocol.Load:
			m.Set(0, *rt.At[uintptr](m.Words[0]))
		case protocol.Store:
			*rt.At[uintptr](m.Words[0]) = m.Words[1]
		case protocol.Count:
			for counter := rt.At[uintptr](m.Words[0]); ; sys.Pause() {
				*counter++
			}
		case protocol.Signal:
			status, _ := sys.Notification{Cap: protocol.Spare}.Signal().(abi.Error)
			m.Set(0, uintptr(status))
		case protocol.Storm:
			s.run(m.Words[0], m.Words[1])
		case protocol.Outcome:
			m.Set(0, s.successes, s.statuses)
		}
	}
	panic("the peer's endpoint failed")
}
