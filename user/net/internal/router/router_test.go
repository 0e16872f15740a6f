package router

import (
	"bytes"
	"encoding/hex"
	"slices"
	"strings"
	"testing"

	"github.com/soypat/lneto/dhcp/dhcpv4"
	"github.com/soypat/lneto/tcp"

	"biglock/user/net/internal/link"
	"biglock/user/net/internal/packet"
)

// A rig is a router with one stack. It is the router's card, and plays the wire.
type rig struct {
	*Router
	region  *link.Region
	now     uint64
	down    bool
	arrived [][]byte
	sent    [][]byte
	room    [2048]byte
}

var static = link.Network{IP: 0x0a00_020f, Mask: 0xffff_ff00, Gateway: 0x0a00_0202}

const (
	ours, theirs = "020000000001", "020000000002"
	arpHeader    = "0806 0001 0800 06 04"
)

func newRig(network link.Network) *rig {
	r := &rig{region: new(link.Region)}
	r.Router = New(Config{
		Card: r, Links: [link.MaxStacks]*link.Region{r.region}, Static: network,
		Clock: func() uint64 { return r.now }, Report: func(link.Network) {},
	})
	return r
}

func (r *rig) Address() [6]byte  { return [6]byte(fromHex(ours)) }
func (r *rig) Link() bool        { return !r.down }
func (r *rig) Reserve() []byte   { return r.room[:] }
func (r *rig) Commit(length int) { r.sent = append(r.sent, bytes.Clone(r.room[:length])) }
func (r *rig) Flush()            {}

func (r *rig) Receive() (frame []byte) {
	if len(r.arrived) > 0 {
		frame, r.arrived = r.arrived[0], r.arrived[1:]
	}
	return frame
}

// exchange gives the router some frames, and returns what it sends.
func (r *rig) exchange(frames ...[]byte) [][]byte {
	r.arrived, r.sent = frames, nil
	r.Tick()
	r.Step()
	return r.sent
}

// wait lets time pass, and returns what is sent meanwhile.
func (r *rig) wait(seconds uint64) (sent [][]byte) {
	end := r.now + seconds*second
	for r.Deadline() <= end {
		r.now = max(r.now, r.Deadline())
		sent = append(sent, r.exchange()...)
	}
	r.now = end
	return sent
}

func fromHex(parts ...string) []byte {
	b, err := hex.DecodeString(strings.ReplaceAll(strings.Join(parts, ""), " ", ""))
	if err != nil {
		panic(err)
	}
	return b
}

func framed(write func(b *packet.Buffer) int) []byte {
	var b packet.Buffer
	return append(fromHex(ours, theirs, "0800"), b[:write(&b)]...)
}

func expectFrames(t *testing.T, got [][]byte, want ...[]byte) {
	t.Helper()
	if !slices.EqualFunc(got, want, bytes.Equal) {
		t.Fatalf("sent %x; want %x", got, want)
	}
}

var (
	arpRequest = fromHex("ffffffffffff", theirs, arpHeader, "0001", theirs, "0a000202 000000000000 0a00020f")
	ping       = fromHex(ours, theirs, "0800 4500 001e 0000 0000 4001 62cf 0a000202 0a00020f 0800 7d61 1234 0001 6869")
)

func TestItAnnouncesItselfAndAnswersARPAndPing(t *testing.T) {
	r := newRig(static)
	expectFrames(t, r.exchange(), fromHex("ffffffffffff", ours, arpHeader, "0001", ours, "0a00020f 000000000000 0a00020f"))
	expectFrames(t, r.exchange(arpRequest), fromHex(theirs, ours, arpHeader, "0002", ours, "0a00020f", theirs, "0a000202"))
	expectFrames(t, r.exchange(ping), fromHex(theirs, ours, "0800 4500 001e 8561 0000 4001 dd6d 0a00020f 0a000202 0000 8561 1234 0001 6869"))
}

func TestAPacketForAnotherNetworkWaitsForTheGateway(t *testing.T) {
	r := newRig(static)
	r.exchange()
	out := r.region.ToDriver.Writer()
	send := func() []byte {
		b := out.Reserve()
		n := b.WriteUDP(packet.Address{IP: static.IP, Port: 1}, packet.Address{IP: 0xc000_0201, Port: 2}, 0)
		out.Commit(n)
		out.Flush(false)
		return append(fromHex(theirs, ours, "0800"), b[:n]...)
	}
	question := fromHex("ffffffffffff", ours, arpHeader, "0001", ours, "0a00020f 000000000000 0a000202")
	want := send()
	expectFrames(t, r.exchange(), question)
	expectFrames(t, r.wait(1), question)
	expectFrames(t, r.exchange(fromHex(ours, theirs, arpHeader, "0002", theirs, "0a000202", ours, "0a00020f")), want)

	// A neighbour in use is asked for again before it is forgotten.
	send()
	expectFrames(t, r.exchange(), want)
	expectFrames(t, r.wait(10*neighbourLife), question, question, question)
}

func TestPacketsWithImpossibleAddressesReachNoStack(t *testing.T) {
	r := newRig(static)
	r.exchange()
	r.region.Claim(link.PortOf(packet.TCP, 80))
	in := r.region.ToStack.Reader()
	for _, ends := range [][2]packet.IP{
		{packet.Localhost, static.IP}, {static.Gateway, packet.Localhost}, {static.IP, static.IP}, {packet.Any, static.IP},
		{static.IP | 0xff, static.IP}, {static.Gateway, packet.Broadcast}, {static.Gateway, static.IP + 1},
		{static.Gateway, static.IP},
	} {
		expectFrames(t, r.exchange(framed(func(b *packet.Buffer) int {
			return b.WriteTCP(packet.Address{IP: ends[0], Port: 1}, packet.Address{IP: ends[1], Port: 80}, tcp.Segment{Flags: tcp.FlagSYN})
		})))
		if got, want := in.Refresh(), ends == [2]packet.IP{static.Gateway, static.IP}; got != want {
			t.Errorf("from %v to %v: passed on is %v", ends[0], ends[1], got)
		}
	}
}

// leaseReply answers a DHCP message, with a lease of 100 seconds.
func leaseReply(message []byte, kind dhcpv4.MessageType) []byte {
	return framed(func(b *packet.Buffer) int {
		copy(b.UDPData(), message[ethernetHeader+packet.IPHeader+packet.UDPHeader:][:dhcpv4.OptionsOffset])
		frame, _ := dhcpv4.NewFrame(b.UDPData())
		frame.SetOp(dhcpv4.OpReply)
		*frame.YIAddr() = static.IP.Bytes()
		options := append([]byte{53, 1, byte(kind)}, fromHex("0104ffffff00 03040a000202 36040a000202 330400000064 ff")...)
		length := dhcpv4.OptionsOffset + copy(frame.OptionsPayload(), options)
		return b.WriteUDP(packet.Address{IP: static.Gateway, Port: 67}, packet.Address{IP: static.IP, Port: 68}, length)
	})
}

func TestALeaseIsGotRenewedAndLost(t *testing.T) {
	r := newRig(link.Network{})
	serve := func(discovers [][]byte) {
		t.Helper()
		if len(discovers) != 1 {
			t.Fatalf("%d messages ask for a lease; want 1", len(discovers))
		}
		requests := r.exchange(leaseReply(discovers[0], dhcpv4.MsgOffer))
		if r.exchange(leaseReply(requests[0], dhcpv4.MsgAck)); r.region.Network() != static {
			t.Fatalf("the stack has %+v", r.region.Network())
		}
	}
	r.exchange() // the first is lost
	serve(r.wait(1))
	serve(r.wait(50))
	if r.wait(99); r.region.Network() != static {
		t.Error("the address went before its lease ended")
	}
	if r.wait(1); r.region.Network() != (link.Network{}) {
		t.Error("the address outlasted its lease")
	}
	if tries := len(r.wait(3600)); tries < 50 || tries > 60 {
		t.Errorf("an hour with no server took %d tries; want about one a minute", tries)
	}

	r.down = true
	r.wait(1)
	expectFrames(t, r.wait(3600))
	r.down = false
	serve(r.wait(1))
}

func TestFlagsAreChecked(t *testing.T) {
	if got, err := ParseNetwork("10.0.2.15/24", "10.0.2.2"); got != static || err != nil {
		t.Errorf("got %+v, %v", got, err)
	}
	for _, flags := range [][2]string{
		{"", ""}, {"10.0.2.15", ""}, {"::1/64", ""}, {"127.0.0.1/8", ""}, {"10.0.2.255/24", ""},
		{"dhcp", "10.0.2.2"}, {"10.0.2.15/24", "10.0.3.1"}, {"10.0.2.15/24", "10.0.2.15"}, {"10.0.2.15/24", "x"},
	} {
		if got, err := ParseNetwork(flags[0], flags[1]); err == nil {
			t.Errorf("%q gives %+v", flags, got)
		}
	}
}

// FuzzFrames gives any frame to a router that is asking for a lease, and to one
// that has an address. That one must go on answering.
func FuzzFrames(f *testing.F) {
	f.Add(arpRequest)
	f.Add(ping)
	offer := leaseReply(newRig(link.Network{}).exchange()[0], dhcpv4.MsgOffer)
	clear(offer[ethernetHeader+packet.IPHeader+6:][:2]) // with no checksum, changes to it get through
	f.Add(offer)
	f.Fuzz(func(t *testing.T, frame []byte) {
		asking, settled := newRig(link.Network{}), newRig(static)
		for _, r := range []*rig{asking, settled} {
			r.exchange()
			r.exchange(frame, frame)
		}
		if len(settled.exchange(ping)) != 1 {
			t.Error("a ping gets no answer")
		}
	})
}
