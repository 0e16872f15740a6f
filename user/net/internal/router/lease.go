package router

import (
	"cmp"

	"github.com/soypat/lneto/dhcp/dhcpv4"
	"github.com/soypat/lneto/ethernet"

	"biglock/user/net/internal/link"
	"biglock/user/net/internal/packet"
)

// A lease is an address from DHCP (RFC 2131). lneto's client makes one exchange,
// and neither repeats nor renews. So each try and each renewal is a new exchange
// that asks for the address in use, which is kept until it expires.
type lease struct {
	client  dhcpv4.Client
	leaseAt uint64 // when to start an exchange
	wait    uint64 // for an answer to the next one
	expires uint64
}

const (
	leasePort = dhcpv4.DefaultClientPort

	firstWait, longestWait = second, 64 * second
	shortestLease          = 10 * second

	// A relay may drop a message that is shorter than BOOTP's (RFC 1542, section 2.1).
	leastMessage = 300
)

func (r *Router) restartLease(now uint64) {
	if r.Static.IP == 0 {
		r.leaseAt, r.wait = now, firstWait
	}
}

func (r *Router) askForLease(now uint64) {
	if now >= r.expires && r.network.IP != 0 {
		r.setNetwork(link.Network{})
	}
	r.leaseAt, r.wait = now+r.wait, min(2*r.wait, longestWait)
	if r.network.IP != 0 {
		r.leaseAt = min(r.leaseAt, r.expires)
	}
	r.client.Reset()
	request := dhcpv4.RequestConfig{RequestedAddr: r.network.IP.Bytes(), ClientHardwareAddr: r.hardware}
	if r.up && r.client.BeginRequest(uint32(r.random.Uint64())|1, request) == nil {
		r.sendLeaseMessage()
	}
}

// sendLeaseMessage sends the client's next message, if it has one.
func (r *Router) sendLeaseMessage() {
	room := r.Card.Reserve()
	if room == nil {
		return
	}
	b := contents(room)
	clear(b.UDPData())
	const noIPHeader = -1
	if length, err := r.client.Encapsulate(b.UDPData(), noIPHeader, 0); err == nil && length != 0 {
		from, to := packet.Address{Port: leasePort}, packet.Address{IP: packet.Broadcast, Port: dhcpv4.DefaultServerPort}
		r.commit(room, &everyone, ethernet.TypeIPv4, b.WriteUDP(from, to, max(length, leastMessage)))
	}
}

func (r *Router) receiveLease(p *packet.Packet) {
	if r.client.State() == dhcpv4.StateBound || !p.Intact() || r.client.Demux(p.Data, 0) != nil {
		return
	}
	if r.client.State() != dhcpv4.StateBound {
		r.sendLeaseMessage()
		return
	}
	n := link.Network{IP: addressOf(r.client.AssignedAddr()), Gateway: addressOf(r.client.RouterAddr())}
	n.Mask = cmp.Or(addressOf(r.client.Subnet()), 0xffff_ff00)
	if n.IP == packet.Any || n.IP.IsLoopback() || n.IP.IsGroup() {
		return
	}
	now, length := r.Clock(), max(uint64(r.client.IPLeaseSeconds())*second, shortestLease)
	r.leaseAt, r.expires, r.wait = now+length/2, now+length, firstWait
	r.setNetwork(n)
}

func addressOf(b [4]byte, valid bool) packet.IP {
	if !valid {
		return 0
	}
	return packet.IPFrom(&b)
}
