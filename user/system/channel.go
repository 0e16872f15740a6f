//go:build linux && (amd64 || arm)

package system

import (
	"biglock/kernel/abi"
	"biglock/user/internal/gate"
	"biglock/user/sys"
)

// A Channel carries calls from clients to a server, and their replies.
type Channel struct {
	Endpoint sys.Endpoint
}

// OpenChannel finds a channel that this program serves or may call.
func OpenChannel(name string) (Channel, error) {
	g, err := lookUp(gate.Channel, "channel", name)
	return Channel{sys.Endpoint{Cap: sys.Cap(g.Cap)}}, err
}

// Call sends m, and waits for the reply, which replaces it. It waits for a
// server that has yet to start or restart. It fails with abi.ErrAborted if the
// server dies with the call in hand, and with that or abi.ErrEmpty once the
// server has ended for good.
func (c Channel) Call(m *sys.Message) error { return blocking(abi.SysCall, c.Endpoint.Cap, m) }

// Serve answers calls, one at a time, until the kernel refuses. The handler
// turns each message into its reply. The message's Badge tells clients apart.
func (c Channel) Serve(handle func(m *sys.Message)) error {
	m, err := Buffer()
	if err != nil {
		return err
	}
	err = blocking(abi.SysReceive, c.Endpoint.Cap, m)
	for err == nil {
		if m.Has(abi.Notified) {
			err = blocking(abi.SysReceive, c.Endpoint.Cap, m)
			continue
		}
		handle(m)
		m.Info = abi.MakeInfo(m.Label(), m.Info.Length())
		err = blocking(abi.SysReplyReceive, c.Endpoint.Cap, m)
	}
	return err
}
