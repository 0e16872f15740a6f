// Package packet reads and writes IPv4 packets, with lneto's frames. The driver
// and the stacks share it. Nothing here allocates.
//
// Parse checks every length, so the rest may slice a Packet freely.
package packet

import (
	"encoding/binary"
	"net/netip"

	"github.com/soypat/lneto"
	"github.com/soypat/lneto/ipv4"
	"github.com/soypat/lneto/ipv4/icmpv4"
	"github.com/soypat/lneto/tcp"
	"github.com/soypat/lneto/udp"
)

// Sizes, in bytes. Those of headers leave out options.
const (
	MaxBytes   = 1500 // what an Ethernet frame holds
	IPHeader   = 20
	TCPHeader  = 20
	UDPHeader  = 8
	ICMPHeader = 8
	MaxSegment = MaxBytes - IPHeader - TCPHeader
)

// The protocols.
const (
	ICMP = lneto.IPProtoICMP
	TCP  = lneto.IPProtoTCP
	UDP  = lneto.IPProtoUDP
)

// An IP is an IPv4 address, with its first byte highest.
type IP uint32

// Addresses with a meaning of their own.
const (
	Any       IP = 0
	Localhost IP = 0x7f00_0001
	Broadcast IP = 0xffff_ffff
)

// IPFrom converts an address from its form on the wire.
func IPFrom(b *[4]byte) IP { return IP(binary.BigEndian.Uint32(b[:])) }

// Bytes returns the form on the wire.
func (ip IP) Bytes() (b [4]byte) {
	binary.BigEndian.PutUint32(b[:], uint32(ip))
	return b
}

func (ip IP) String() string { return netip.AddrFrom4(ip.Bytes()).String() }

// IsLoopback says whether it is in 127.0.0.0/8.
func (ip IP) IsLoopback() bool { return ip>>24 == 127 }

// IsGroup says whether it is multicast, reserved or Broadcast.
func (ip IP) IsGroup() bool { return ip>>24 >= 224 }

// An Address is one end of a conversation.
type Address struct {
	IP   IP
	Port uint16
}

// A Packet is a whole TCP, UDP or ICMP packet. ICMP's ports are 0.
type Packet struct {
	Protocol lneto.IPProto
	From, To Address
	Bytes    []byte // all of it, less the link's padding
	Body     []byte // from the protocol's header on
	Data     []byte // what follows that header
}

// Parse fills in p, and says whether b holds a packet that is whole and no
// fragment. It does not look at checksums.
func (p *Packet) Parse(b []byte) bool {
	ip, err := ipv4.NewFrame(b)
	if err != nil {
		return false
	}
	version, _ := ip.VersionAndIHL()
	start, end := ip.HeaderLength(), int(ip.TotalLength())
	if version != 4 || start < IPHeader || start+UDPHeader > end || end > min(len(b), MaxBytes) ||
		ip.Flags().MoreFragments() || ip.Flags().FragmentOffset() != 0 {
		return false
	}
	p.Protocol, p.Bytes, p.Body = ip.Protocol(), b[:end], b[start:end]
	p.From, p.To = Address{IP: IPFrom(ip.SourceAddr())}, Address{IP: IPFrom(ip.DestinationAddr())}

	switch p.Protocol {
	case TCP:
		frame, err := tcp.NewFrame(p.Body)
		if err != nil || frame.HeaderLength() < TCPHeader || frame.HeaderLength() > len(p.Body) {
			return false
		}
		p.From.Port, p.To.Port, p.Data = frame.SourcePort(), frame.DestinationPort(), frame.Payload()
		return p.From.Port != 0 && p.To.Port != 0
	case UDP:
		frame, _ := udp.NewFrame(p.Body)
		if frame.Length() < UDPHeader || int(frame.Length()) > len(p.Body) {
			return false
		}
		p.Body = p.Body[:frame.Length()]
		p.From.Port, p.To.Port, p.Data = frame.SourcePort(), frame.DestinationPort(), frame.Payload()
		return p.To.Port != 0
	case ICMP:
		p.Data = p.Body[ICMPHeader:]
		return true
	}
	return false
}

// Intact says whether the checksums are right.
func (p *Packet) Intact() bool {
	ip, _ := ipv4.NewFrame(p.Bytes)
	if checksum(0, p.Bytes[:ip.HeaderLength()]) != 0 {
		return false
	}
	if frame, _ := udp.NewFrame(p.Body); p.Protocol == UDP && frame.CRC() == 0 {
		return true // the sender made none
	}
	return checksum(pseudoHeader(p.Protocol, p.From.IP, p.To.IP, len(p.Body)), p.Body) == 0
}

// Segment returns the header of a TCP packet.
func (p *Packet) Segment() tcp.Segment {
	frame, _ := tcp.NewFrame(p.Body)
	return frame.Segment(len(p.Data))
}

// IsBareACK says whether it is a TCP packet that only acknowledges.
func (p *Packet) IsBareACK() bool {
	return p.Protocol == TCP && len(p.Data) == 0 && p.Segment().Flags == tcp.FlagACK
}

// SegmentLimit returns the most data to send at once to the sender of a SYN.
func (p *Packet) SegmentLimit() int {
	const least = 64 // or a peer could have a packet sent for each byte
	limit := 536     // RFC 9293, section 3.7.1
	frame, _ := tcp.NewFrame(p.Body)
	for options := frame.Options(); len(options) > 0; {
		kind, value, rest, err := tcp.OptionCodec{}.Next(options)
		if err != nil {
			break
		}
		if kind == tcp.OptMaxSegmentSize {
			limit = int(binary.BigEndian.Uint16(value))
		}
		options = rest
	}
	return min(max(limit, least), MaxSegment)
}

// IsPing says whether it is an ICMP echo request.
func (p *Packet) IsPing() bool {
	frame, _ := icmpv4.NewFrame(p.Body)
	return p.Protocol == ICMP && frame.Type() == icmpv4.TypeEcho
}

// A Reason is why a packet was not delivered.
type Reason = icmpv4.CodeDestinationUnreachable

// The reasons that are sent.
const (
	NoHost = icmpv4.CodeHostUnreachable
	NoPort = icmpv4.CodePortUnreachable
)

// A Failure describes a packet that was not delivered.
type Failure struct {
	Reason   Reason
	Protocol lneto.IPProto
	From, To Address
	Sequence tcp.Value // for TCP
}

// Failure reads an ICMP "destination unreachable" about TCP or UDP. That quotes
// an IP header and at least 8 more bytes (RFC 792).
func (p *Packet) Failure() (f Failure, ok bool) {
	frame, _ := icmpv4.NewFrame(p.Body)
	ip, err := ipv4.NewFrame(p.Data)
	if p.Protocol != ICMP || frame.Type() != icmpv4.TypeDestinationUnreachable || err != nil ||
		ip.HeaderLength() < IPHeader || ip.HeaderLength()+8 > len(p.Data) {
		return f, false
	}
	quoted := p.Data[ip.HeaderLength():]
	return Failure{
		Reason:   Reason(frame.Code()),
		Protocol: ip.Protocol(),
		From:     Address{IPFrom(ip.SourceAddr()), binary.BigEndian.Uint16(quoted)},
		To:       Address{IPFrom(ip.DestinationAddr()), binary.BigEndian.Uint16(quoted[2:])},
		Sequence: tcp.Value(binary.BigEndian.Uint32(quoted[4:])),
	}, ip.Protocol() == TCP || ip.Protocol() == UDP
}
