// Package link is the memory that the driver shares with one stack: a ring of IP
// packets each way, the machine's address, and the ports that the stack wants.
//
// All that one side knows of the other is in the Region, which outlives both, so
// either can be restarted. Nothing that one side writes there can make the
// other crash.
package link

import (
	"fmt"
	"sync/atomic"
	"unsafe"

	"github.com/soypat/lneto"

	"biglock/user/net/internal/packet"
)

// A Region begins as zeroes.
type Region struct {
	// The driver writes these.
	NoCard            atomic.Bool
	ip, mask, gateway atomic.Uint32
	answer            atomic.Uint32

	// The stack writes these.
	question atomic.Uint32
	_        [10]uint32
	claims   [Ports / 32]atomic.Uint32

	ToStack, ToDriver Ring
}

// In returns the region that is in a piece of shared memory.
func In(memory []byte) (*Region, error) {
	if need := unsafe.Sizeof(Region{}); uintptr(len(memory)) < need {
		return nil, fmt.Errorf("a link of %d bytes is too small: give it a size of at least %dKiB", len(memory), (need+1023)/1024)
	}
	return (*Region)(unsafe.Pointer(&memory[0])), nil
}

// A Network is the machine's address and its surroundings. What is not known is 0.
type Network struct {
	IP, Mask, Gateway packet.IP
}

// IsBroadcast says whether an address means every host on the wire.
func (n *Network) IsBroadcast(ip packet.IP) bool {
	return ip == packet.Broadcast || n.IP != 0 && ^n.Mask > 1 && ip == n.IP|^n.Mask
}

// NextHop returns the host on the wire that takes packets for an address, or 0.
func (n *Network) NextHop(to packet.IP) packet.IP {
	switch {
	case n.IP == 0:
		return 0
	case n.IsBroadcast(to):
		return packet.Broadcast
	case to.IsGroup():
		return 0
	case (to^n.IP)&n.Mask == 0:
		return to
	}
	return n.Gateway
}

// Publish tells the stack of a new address. The driver then signals it, so a
// stack that read half of the change reads it again.
func (r *Region) Publish(n Network) {
	r.mask.Store(uint32(n.Mask))
	r.gateway.Store(uint32(n.Gateway))
	r.ip.Store(uint32(n.IP))
}

// Network returns what was last published.
func (r *Region) Network() Network {
	return Network{packet.IP(r.ip.Load()), packet.IP(r.mask.Load()), packet.IP(r.gateway.Load())}
}

// A Port is a TCP port's number, or 65,536 more than a UDP port's.
type Port uint32

// Ports is how many there are.
const Ports = 2 << 16

// PortOf returns a TCP or UDP port.
func PortOf(protocol lneto.IPProto, number uint16) Port {
	if protocol == packet.UDP {
		return 1<<16 | Port(number)
	}
	return Port(number)
}

// Each stack has a range of ephemeral ports of its own, so it need not ask for one.
const (
	MaxStacks      = 16
	EphemeralPorts = 2048
	firstEphemeral = 1<<16 - MaxStacks*EphemeralPorts
)

// Ephemeral returns the nth ephemeral port of a stack, going round its range.
func Ephemeral(stack int, n uint32) uint16 {
	return uint16(firstEphemeral + uint32(stack)*EphemeralPorts + n%EphemeralPorts)
}

// ReservedFor returns the stack whose range holds the port.
func (p Port) ReservedFor() (stack int, ok bool) {
	return (int(uint16(p)) - firstEphemeral) / EphemeralPorts, uint16(p) >= firstEphemeral
}

// Claim says that the stack wants a port's packets. Of the stacks that claim a
// port, the driver picks one, which keeps it until it calls Disclaim.
func (r *Region) Claim(p Port) { r.claims[p/32].Or(1 << (p % 32)) }

// Disclaim gives a port up.
func (r *Region) Disclaim(p Port) { r.claims[p/32].And(^(1 << (p % 32))) }

// DisclaimAll gives up the ports of a stack that has died.
func (r *Region) DisclaimAll() {
	for i := range r.claims {
		r.claims[i].Store(0)
	}
}

// Claims says whether the stack wants a port.
func (r *Region) Claims(p Port) bool { return r.claims[p/32].Load()&(1<<(p%32)) != 0 }

// A question is a port, under a serial number. Its answer is the same, perhaps
// with this bit.
const refused = 1 << 31

// Ask asks the driver whether a claim has won, in place of any earlier question.
func (r *Region) Ask(p Port) {
	r.question.Store((r.question.Load()&^(Ports-1) + Ports + uint32(p)) &^ refused)
}

// Verdict returns the answer to the latest question, if there is one yet.
func (r *Region) Verdict() (granted, answered bool) {
	answer := r.answer.Load()
	return answer&refused == 0, answer&^refused == r.question.Load()
}

// Answer answers the stack's question, and says whether there was one.
func (r *Region) Answer(grant func(Port) bool) bool {
	question := r.question.Load() &^ refused
	if question == r.answer.Load()&^refused {
		return false
	}
	if !grant(Port(question % Ports)) {
		question |= refused
	}
	r.answer.Store(question)
	return true
}
