package packet

import (
	"encoding/binary"

	"github.com/soypat/lneto"
	"github.com/soypat/lneto/ipv4"
	"github.com/soypat/lneto/ipv4/icmpv4"
	"github.com/soypat/lneto/tcp"
	"github.com/soypat/lneto/udp"
)

// A Buffer is where a packet is built. Data goes in first. Each Write method
// then puts headers before it, and returns the length of the packet.
type Buffer [MaxBytes]byte

// TCPData returns the place for a segment's data.
func (b *Buffer) TCPData() []byte { return b[IPHeader+TCPHeader:] }

// UDPData returns the place for a datagram's data.
func (b *Buffer) UDPData() []byte { return b[IPHeader+UDPHeader:] }

// WriteTCP finishes a segment. A SYN must have no data, and offers MaxSegment.
func (b *Buffer) WriteTCP(from, to Address, segment tcp.Segment) int {
	header := TCPHeader
	if segment.Flags.HasAny(tcp.FlagSYN) {
		option, _ := tcp.OptionCodec{}.PutOption16(b.TCPData(), tcp.OptMaxSegmentSize, MaxSegment)
		header += option
	}
	body := b[IPHeader:][:header+int(segment.DATALEN)]
	frame, _ := tcp.NewFrame(body)
	frame.SetSourcePort(from.Port)
	frame.SetDestinationPort(to.Port)
	frame.SetSegment(segment, uint8(header/4))
	frame.SetUrgentPtr(0)
	frame.SetCRC(0)
	frame.SetCRC(checksum(pseudoHeader(TCP, from.IP, to.IP, len(body)), body))
	return b.writeIP(TCP, from.IP, to.IP, len(body))
}

// WriteUDP finishes a datagram with so many bytes of data.
func (b *Buffer) WriteUDP(from, to Address, length int) int {
	body := b[IPHeader:][:UDPHeader+length]
	frame, _ := udp.NewFrame(body)
	frame.SetSourcePort(from.Port)
	frame.SetDestinationPort(to.Port)
	frame.SetLength(uint16(len(body)))
	frame.SetCRC(0)
	frame.SetCRC(lneto.NeverZeroSum(checksum(pseudoHeader(UDP, from.IP, to.IP, len(body)), body)))
	return b.writeIP(UDP, from.IP, to.IP, len(body))
}

// WriteRefusal answers a TCP or UDP packet that nobody wants (RFC 9293, section
// 3.10.7.1; RFC 1122, section 4.1.3.1). It returns 0 for a reset, which gets no answer.
func (b *Buffer) WriteRefusal(p *Packet) int {
	if p.Protocol == UDP {
		return b.WriteFailure(p.To.IP, p, NoPort)
	}
	switch segment := p.Segment(); {
	case segment.Flags.HasAny(tcp.FlagRST):
		return 0
	case segment.Flags.HasAny(tcp.FlagACK):
		return b.WriteTCP(p.To, p.From, tcp.Segment{SEQ: segment.ACK, Flags: tcp.FlagRST})
	default:
		return b.WriteTCP(p.To, p.From, tcp.Segment{ACK: tcp.Add(segment.SEQ, segment.LEN()), Flags: tcp.FlagRST | tcp.FlagACK})
	}
}

// WriteFailure tells the sender of p that it was not delivered.
func (b *Buffer) WriteFailure(from IP, p *Packet, reason Reason) int {
	ip, _ := ipv4.NewFrame(p.Bytes)
	body := b[IPHeader:]
	clear(body[:ICMPHeader])
	quoted := copy(body[ICMPHeader:], p.Bytes[:ip.HeaderLength()+8])
	return b.writeICMP(from, p.From.IP, icmpv4.TypeDestinationUnreachable, uint8(reason), ICMPHeader+quoted)
}

// WritePong answers a ping.
func (b *Buffer) WritePong(p *Packet) int {
	return b.writeICMP(p.To.IP, p.From.IP, icmpv4.TypeEchoReply, 0, copy(b[IPHeader:], p.Body))
}

func (b *Buffer) writeICMP(from, to IP, kind icmpv4.Type, code uint8, length int) int {
	body := b[IPHeader:][:length]
	frame, _ := icmpv4.NewFrame(body)
	frame.SetType(kind)
	frame.SetCode(code)
	frame.SetCRC(0)
	frame.SetCRC(checksum(0, body))
	return b.writeIP(ICMP, from, to, length)
}

// writeIP lets routers fragment the packet, as nothing here finds a path's MTU.
// Packets in flight together then need different identifiers. The checksum of
// the body serves, and needs no counter that all the stacks would share.
func (b *Buffer) writeIP(protocol lneto.IPProto, from, to IP, length int) int {
	const hops = 64
	checksumAt := 2
	switch protocol {
	case TCP:
		checksumAt = 16
	case UDP:
		checksumAt = 6
	}
	ip, _ := ipv4.NewFrame(b[:])
	ip.SetVersionAndIHL(4, IPHeader/4)
	ip.SetToS(0)
	ip.SetTotalLength(uint16(IPHeader + length))
	ip.SetID(binary.BigEndian.Uint16(b[IPHeader+checksumAt:]))
	ip.SetFlags(0)
	ip.SetTTL(hops)
	ip.SetProtocol(protocol)
	*ip.SourceAddr(), *ip.DestinationAddr() = from.Bytes(), to.Bytes()
	ip.SetCRC(0)
	ip.SetCRC(checksum(0, b[:IPHeader]))
	return IPHeader + length
}
