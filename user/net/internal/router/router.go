// Package router is the driver's work above the card. It owns the machine's one
// address, so it does ARP, DHCP and ping for all the stacks. They get IP packets
// by port number, and may send only from ports that are theirs.
//
// No stack is trusted. One whose ring is full is waited for a moment, and after
// that loses its own packets until it has caught up.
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

	parked      []byte // the card's current frame, while its stack has no room
	parkedUntil uint64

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
	urgent bool   // the batch for it has more than bare ACKs
	dueBy  uint64 // when it must have caught up, if it has fallen behind
}

// Patience is how long a full ring holds up the card. The driver outranks the
// stack on its own core, so a burst can fill the ring of a stack that is well.
// Senders take far longer than this to make up for a loss.
const Patience = second / 5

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

// Deadline returns when Tick and Step are next due.
func (r *Router) Deadline() uint64 {
	if r.parked != nil {
		return min(r.linkAt, r.leaseAt, r.parkedUntil)
	}
	return min(r.linkAt, r.leaseAt)
}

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
		if r.parked == nil {
			r.parked = r.Card.Receive()
		}
		if r.parked == nil || !r.receive(r.parked) {
			break
		}
		r.parked = nil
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

// receive returns false for a frame that must wait.
func (r *Router) receive(b []byte) (done bool) {
	frame, err := ethernet.NewFrame(b)
	if err != nil || *frame.DestinationHardwareAddr() != r.hardware && !frame.IsBroadcast() {
		return true
	}
	switch frame.EtherTypeOrSize() {
	case ethernet.TypeIPv4:
		var p packet.Packet
		if p.Parse(b[ethernetHeader:]) {
			if s := r.direct(&p, frame); s != nil {
				return r.deliver(s, &p)
			}
		}
	case ethernet.TypeARP:
		r.receiveARP(b[ethernetHeader:])
	}
	return true
}

// direct returns the stack that a packet is for, or else deals with it.
func (r *Router) direct(p *packet.Packet, frame ethernet.Frame) *stack {
	if p.Protocol == packet.UDP && p.To.Port == leasePort && r.Static.IP == 0 {
		r.receiveLease(p)
		return nil
	}
	unicast := p.To.IP == r.network.IP && p.To.IP != packet.Any
	if !unicast && (p.Protocol != packet.UDP || !r.network.IsBroadcast(p.To.IP)) ||
		p.From.IP.IsLoopback() || p.From.IP.IsGroup() || r.network.IsBroadcast(p.From.IP) ||
		unicast && (p.From.IP == p.To.IP || p.From.IP == packet.Any) {
		return nil
	}

	port := link.PortOf(p.Protocol, p.To.Port)
	if p.Protocol == packet.ICMP && !p.IsPing() {
		failure, ok := p.Failure()
		if !ok {
			return nil
		}
		port = link.PortOf(failure.Protocol, failure.From.Port)
	}
	if s := r.ownerOf(port); s != nil && !p.IsPing() {
		return s
	}
	if unicast && !frame.IsBroadcast() && p.Intact() {
		r.answer(p, frame.SourceHardwareAddr())
	}
	return nil
}

// deliver leaves the checksums to the stack's core. It returns false if the
// packet must wait.
func (r *Router) deliver(s *stack, p *packet.Packet) (done bool) {
	b := s.out.Reserve()
	s.urgent = s.urgent || b == nil || !p.IsBareACK()
	if b != nil {
		if s.out.Commit(copy(b[:], p.Bytes)); s.out.IsHalfEmpty() {
			s.dueBy = 0
		}
		return true
	}
	now := r.Clock()
	if s.dueBy == 0 {
		s.dueBy = now + Patience
	}
	r.parkedUntil = s.dueBy
	return now >= s.dueBy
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
