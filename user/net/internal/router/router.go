// Package router is the driver's work above the card. It owns the machine's one
// address, so it does ARP, DHCP and ping for all the stacks. They get IP packets
// by port number, and may send only from ports that are theirs.
//
// No stack is trusted, or waited for. One that is slow or dead loses its own
// packets and nothing else.
package router

import (
	"math"
	"math/rand/v2"

	"github.com/soypat/lneto/ethernet"

	"biglock/user/net/internal/link"
	"biglock/user/net/internal/packet"
)

// Times are nanoseconds on Config.Clock.
const (
	second = 1_000_000_000

	// Never is the deadline of a router that has no timer running.
	Never = math.MaxUint64
)

// A Card sends and receives Ethernet frames, less their checksums.
type Card interface {
	Address() [6]byte
	// Link says whether a cable is connected. It is asked each second.
	Link() bool
	// Receive returns the next frame, which is good until the next call, or nil.
	Receive() []byte
	// Reserve returns room for a full frame. If there is none it returns nil, and
	// the card will interrupt when there is.
	Reserve() []byte
	// Commit queues so much of that room, to be padded and sent.
	Commit(length int)
	// Flush ends a batch. Frames may wait until then.
	Flush()
}

// A Config is what a router is made from.
type Config struct {
	Card   Card
	Links  [link.MaxStacks]*link.Region // nil for a stack that does not exist
	Static link.Network                 // or zero, for DHCP
	Clock  func() uint64                // it is not read for ordinary packets
	Secret [32]byte
	Report func(link.Network) // hears of each change of address
}

// A Router joins a card to the stacks.
type Router struct {
	Config
	hardware [6]byte
	network  link.Network
	random   *rand.ChaCha8

	stacks  []*stack
	signals uint32            // a bit for each stack's number
	owners  [link.Ports]uint8 // 1 plus an index in stacks, if that one still claims the port

	up     bool
	linkAt uint64
	neighbours
	lease
}

type stack struct {
	number int
	region *link.Region
	in     link.Reader
	out    link.Writer
	urgent bool // the batch for it has more than bare ACKs
}

// The most packets that are taken in one Step from the card, and from each stack.
const cardBatch, stackBatch = 256, 64

// New makes a router. Stacks keep the address that an earlier one gave them
// until this one has its own.
func New(config Config) *Router {
	r := &Router{Config: config, hardware: config.Card.Address(), random: rand.NewChaCha8(config.Secret)}
	for number, region := range config.Links {
		if region != nil {
			r.stacks = append(r.stacks, &stack{number: number, region: region, in: region.ToDriver.Reader(), out: region.ToStack.Writer()})
			r.signals |= 1 << number // the last driver may have died owing a signal
			region.NoCard.Store(false)
		}
	}
	r.index = make(map[packet.IP]*neighbour, maxNeighbours)
	r.leaseAt = Never
	if config.Static.IP != 0 {
		r.setNetwork(config.Static)
	}
	return r
}

// Deadline returns when Tick is next due.
func (r *Router) Deadline() uint64 { return min(r.linkAt, r.leaseAt) }

// Tick does what waits on time. A Step must follow.
func (r *Router) Tick() {
	now := r.Clock()
	if now >= r.linkAt {
		r.linkAt = now + second
		wasUp := r.up
		if r.up = r.Card.Link(); r.up && !wasUp {
			r.announce()
			r.restartLease(now)
		}
		r.ageNeighbours()
	}
	if now >= r.leaseAt {
		r.askForLease(now)
	}
}

// Step moves a batch of packets each way. It returns a bit for each stack that
// must be signalled, and whether there is more to do without waiting.
func (r *Router) Step() (signals uint32, more bool) {
	received := 0
	for ; received < cardBatch; received++ {
		frame := r.Card.Receive()
		if frame == nil {
			break
		}
		r.receive(frame)
	}
	more = received == cardBatch

	for _, s := range r.stacks {
		if s.region.Answer(func(p link.Port) bool { return r.ownerOf(p) == s }) {
			r.signals |= 1 << s.number
		}
		if !s.in.Sleep(link.Light) && r.sendFrom(s) {
			more = true
		}
	}
	r.Card.Flush()
	for _, s := range r.stacks {
		if s.out.Flush(s.urgent) {
			r.signals |= 1 << s.number
		}
		s.urgent = false
	}
	signals, r.signals = r.signals, 0
	return signals, more
}

func (r *Router) setNetwork(n link.Network) {
	if n == r.network {
		return
	}
	r.network = n
	for _, s := range r.stacks {
		s.region.Publish(n)
		r.signals |= 1 << s.number
	}
	r.announce()
	r.Report(n)
}

// ownerOf returns the stack that has a port, or nil.
func (r *Router) ownerOf(p link.Port) *stack {
	if owner := r.owners[p]; owner != 0 && r.stacks[owner-1].region.Claims(p) {
		return r.stacks[owner-1]
	}
	number, reserved := p.ReservedFor()
	reserved = reserved && r.Links[number] != nil
	for i, s := range r.stacks {
		if s.region.Claims(p) && (!reserved || s.number == number) {
			r.owners[p] = uint8(i + 1)
			return s
		}
	}
	return nil
}

const ethernetHeader = 14

func (r *Router) receive(b []byte) {
	frame, err := ethernet.NewFrame(b)
	if err != nil || *frame.DestinationHardwareAddr() != r.hardware && !frame.IsBroadcast() {
		return
	}
	switch frame.EtherTypeOrSize() {
	case ethernet.TypeIPv4:
		var p packet.Packet
		if p.Parse(b[ethernetHeader:]) {
			r.receiveIP(&p, frame)
		}
	case ethernet.TypeARP:
		r.receiveARP(b[ethernetHeader:])
	}
}

// receiveIP leaves the checksums of a stack's packets to that stack's core.
func (r *Router) receiveIP(p *packet.Packet, frame ethernet.Frame) {
	if p.Protocol == packet.UDP && p.To.Port == leasePort && r.Static.IP == 0 {
		r.receiveLease(p)
		return
	}
	unicast := p.To.IP == r.network.IP && p.To.IP != packet.Any
	if !unicast && (p.Protocol != packet.UDP || !r.network.IsBroadcast(p.To.IP)) ||
		p.From.IP.IsLoopback() || p.From.IP.IsGroup() || r.network.IsBroadcast(p.From.IP) ||
		unicast && (p.From.IP == p.To.IP || p.From.IP == packet.Any) {
		return
	}

	port := link.PortOf(p.Protocol, p.To.Port)
	if p.Protocol == packet.ICMP && !p.IsPing() {
		failure, ok := p.Failure()
		if !ok {
			return
		}
		port = link.PortOf(failure.Protocol, failure.From.Port)
	}
	if s := r.ownerOf(port); s != nil && !p.IsPing() {
		if b := s.out.Reserve(); b != nil {
			s.out.Commit(copy(b[:], p.Bytes))
		}
		s.urgent = s.urgent || !p.IsBareACK()
	} else if unicast && !frame.IsBroadcast() && p.Intact() {
		r.answer(p, frame.SourceHardwareAddr())
	}
}

// answer deals with a packet that is for no stack.
func (r *Router) answer(p *packet.Packet, to *[6]byte) {
	room := r.Card.Reserve()
	switch {
	case room == nil:
	case p.IsPing():
		r.commit(room, to, ethernet.TypeIPv4, contents(room).WritePong(p))
	case p.Protocol != packet.ICMP:
		r.commit(room, to, ethernet.TypeIPv4, contents(room).WriteRefusal(p))
	}
}

func contents(room []byte) *packet.Buffer { return (*packet.Buffer)(room[ethernetHeader:]) }

// commit sends a frame whose contents are in place, unless there are none.
func (r *Router) commit(room []byte, to *[6]byte, kind ethernet.Type, length int) {
	if length == 0 {
		return
	}
	frame, _ := ethernet.NewFrame(room)
	*frame.DestinationHardwareAddr(), *frame.SourceHardwareAddr() = *to, r.hardware
	frame.SetEtherType(kind)
	r.Card.Commit(ethernetHeader + length)
}

// sendFrom sends a batch of a stack's packets, and says whether to come back for
// more without waiting.
func (r *Router) sendFrom(s *stack) (more bool) {
	cardFull := false
	for range stackBatch {
		if !s.in.More() {
			break
		}
		room := r.Card.Reserve()
		if cardFull = room == nil && r.up; cardFull {
			break
		}
		// The packet is checked in the copy, which the stack cannot change.
		var p packet.Packet
		if b := s.in.Next(); r.up && p.Parse(room[ethernetHeader:][:copy(contents(room)[:], b)]) && r.maySend(s, &p) {
			r.send(s, room, &p)
		}
	}
	if s.in.Flush() {
		r.signals |= 1 << s.number
	}
	return !cardFull && !s.in.Sleep(link.Light)
}

// maySend keeps a stack to the machine's address, and off the others' ports. A
// port that nobody has is allowed, as a stack may give one up once its last
// packet is in the ring.
func (r *Router) maySend(s *stack, p *packet.Packet) bool {
	if p.From.IP != r.network.IP || p.To.IP.IsLoopback() {
		return false
	}
	port := link.PortOf(p.Protocol, p.From.Port)
	if p.Protocol == packet.ICMP {
		failure, ok := p.Failure()
		if !ok {
			return false
		}
		port = link.PortOf(failure.Protocol, failure.To.Port)
	}
	owner := r.ownerOf(port)
	return owner == s || owner == nil
}
