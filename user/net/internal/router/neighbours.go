package router

import (
	"github.com/soypat/lneto/arp"
	"github.com/soypat/lneto/ethernet"

	"biglock/user/net/internal/link"
	"biglock/user/net/internal/packet"
)

const (
	maxNeighbours = 128
	maxHeld       = 64 // packets that wait for ARP

	// In Ticks, which come each second.
	neighbourLife = 60
	arpTries      = 3

	arpBytes    = 28
	arpEthernet = 1
)

var everyone = ethernet.BroadcastAddr()

// A neighbour is a host on the wire. While its address is being confirmed, the
// old one is still used.
type neighbour struct {
	ip       packet.IP // 0 for a free entry
	hardware [6]byte
	known    bool
	used     bool // since it was last confirmed
	life     int  // it is asked for in the last arpTries seconds of this
}

type neighbours struct {
	entries [maxNeighbours]neighbour
	index   map[packet.IP]*neighbour
	victim  int

	held      [maxHeld]heldPacket
	heldCount int
}

type heldPacket struct {
	sender *stack
	hop    packet.IP
	length int
	bytes  packet.Buffer
}

// send sends a packet that is in place in the card's room.
func (r *Router) send(s *stack, room []byte, p *packet.Packet) {
	hop := r.network.NextHop(p.To.IP)
	n := r.index[hop]
	switch {
	case n != nil && n.known:
		n.used = true
		r.commit(room, &n.hardware, ethernet.TypeIPv4, len(p.Bytes))
	case hop == packet.Broadcast:
		r.commit(room, &everyone, ethernet.TypeIPv4, len(p.Bytes))
	case hop != 0:
		if r.heldCount < maxHeld {
			held := &r.held[r.heldCount]
			held.sender, held.hop, held.length = s, hop, copy(held.bytes[:], p.Bytes)
			r.heldCount++
		}
		if n == nil {
			r.addNeighbour(hop)
			r.sendARP(arp.OpRequest, &everyone, hop)
		}
	}
}

// addNeighbour takes the entries in turn, whoever has them.
func (r *Router) addNeighbour(ip packet.IP) *neighbour {
	n := &r.entries[r.victim]
	r.victim = (r.victim + 1) % maxNeighbours
	if n.ip != 0 {
		r.forget(n)
	}
	*n = neighbour{ip: ip, used: true, life: arpTries + 1}
	r.index[ip] = n
	return n
}

func (r *Router) forget(n *neighbour) {
	delete(r.index, n.ip)
	n.known = false
	r.settle(n)
	n.ip = 0
}

// settle sends the packets that waited for a neighbour, or tells their stacks
// that it cannot be reached.
func (r *Router) settle(n *neighbour) {
	kept := 0
	for i := range r.heldCount {
		var p packet.Packet
		switch held := &r.held[i]; {
		case held.hop != n.ip:
			r.held[kept] = *held
			kept++
		case n.known:
			if room := r.Card.Reserve(); room != nil {
				r.commit(room, &n.hardware, ethernet.TypeIPv4, copy(contents(room)[:], held.bytes[:held.length]))
			}
		case p.Parse(held.bytes[:held.length]):
			if b := held.sender.out.Reserve(); b != nil {
				held.sender.out.Commit(b.WriteFailure(r.network.IP, &p, packet.NoHost))
				held.sender.urgent = true
			}
		}
	}
	r.heldCount = kept
}

func (r *Router) ageNeighbours() {
	if len(r.index) == 0 {
		return
	}
	for i := range r.entries {
		n := &r.entries[i]
		if n.ip == 0 {
			continue
		}
		switch n.life--; {
		case n.life > arpTries:
		case n.life == 0 || !n.used:
			r.forget(n)
		default:
			r.sendARP(arp.OpRequest, &everyone, n.ip)
		}
	}
}

// receiveARP follows RFC 826: any packet refreshes a host that is in the table,
// and one for this machine adds its sender.
func (r *Router) receiveARP(b []byte) {
	frame, err := arp.NewFrame(b)
	if err != nil {
		return
	}
	wire, hardwareBytes := frame.Hardware()
	protocol, protocolBytes := frame.Protocol()
	hardware, sender := frame.Sender4()
	_, target := frame.Target4()
	const group = 1 // the bit that marks a multicast address
	if wire != arpEthernet || hardwareBytes != 6 || protocol != ethernet.TypeIPv4 || protocolBytes != 4 || hardware[0]&group != 0 {
		return
	}
	ip, forUs := packet.IPFrom(sender), r.network.IP != 0 && packet.IPFrom(target) == r.network.IP
	n := r.index[ip]
	if n == nil && forUs && isNeighbour(&r.network, ip) {
		n = r.addNeighbour(ip)
	}
	if n != nil {
		n.hardware, n.known, n.used, n.life = *hardware, true, false, neighbourLife
		r.settle(n)
	}
	if forUs && frame.Operation() == arp.OpRequest {
		r.sendARP(arp.OpReply, hardware, ip)
	}
}

func isNeighbour(n *link.Network, ip packet.IP) bool {
	return ip != packet.Any && ip != packet.Broadcast && ip != n.IP && n.NextHop(ip) == ip
}

// announce tells the wire of the machine's address (RFC 5227, section 2.3).
func (r *Router) announce() {
	if r.up && r.network.IP != 0 {
		r.sendARP(arp.OpRequest, &everyone, r.network.IP)
	}
}

func (r *Router) sendARP(operation arp.Operation, to *[6]byte, ip packet.IP) {
	room := r.Card.Reserve()
	if room == nil {
		return
	}
	frame, _ := arp.NewFrame(contents(room)[:arpBytes])
	frame.SetHardware(arpEthernet, 6)
	frame.SetProtocol(ethernet.TypeIPv4, 4)
	frame.SetOperation(operation)
	hardware, address := frame.Sender4()
	*hardware, *address = r.hardware, r.network.IP.Bytes()
	hardware, address = frame.Target4()
	*hardware, *address = [6]byte{}, ip.Bytes()
	if operation == arp.OpReply {
		*hardware = *to
	}
	r.commit(room, to, ethernet.TypeARP, arpBytes)
}
