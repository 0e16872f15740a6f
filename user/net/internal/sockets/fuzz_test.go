package sockets

import (
	"encoding/binary"
	"math/rand/v2"
	"testing"
	"unsafe"

	"github.com/soypat/lneto/tcp"

	"biglock/user/internal/conduit"
	"biglock/user/net/internal/packet"
)

func bytesOf[T any](p *T) []byte { return unsafe.Slice((*byte)(unsafe.Pointer(p)), unsafe.Sizeof(*p)) }

// FuzzSegments plays a peer that knows a connection's numbers, and sends
// anything near them, while the socket's owner reads, writes and closes.
func FuzzSegments(f *testing.F) {
	const stepBytes = 10
	random := rand.New(rand.NewPCG(1, 2))
	for range 60 {
		script := make([]byte, 150*stepBytes)
		for i := range script {
			script[i] = byte(random.Uint32())
		}
		f.Add(script)
	}
	f.Fuzz(func(t *testing.T, script []byte) {
		w, a, _, b := newWorld(t, 1, 4)
		listener := b.listen(80)
		bystander, echo := a.pair(listener, ipB)
		echo.echoes = true
		peer, local := at(ipA, 999), at(ipB, 80)
		w.tap = func(_ *machine, p *packet.Packet) bool { return p.To != peer }

		var owner *client
		for ; len(script) >= stepBytes; script = script[stepBytes:] {
			// Most numbers are the expected ones, or the connection would get nowhere.
			near := func(i int) tcp.Value {
				return tcp.Value(int64(int16(binary.LittleEndian.Uint16(script[i:]))) / (1 << (script[i] % 32)))
			}
			flags := tcp.FlagACK
			switch script[0] % 32 {
			case 0:
				flags = tcp.Flags(script[1])
			case 1:
				flags |= tcp.FlagFIN
			}
			segment := tcp.Segment{SEQ: near(2), ACK: near(4), WND: tcp.Size(script[6]) << (script[6] % 9), Flags: tcp.FlagSYN}
			if c := b.stack.connections.find(local, peer); c != nil {
				segment.SEQ, segment.ACK, segment.Flags = segment.SEQ+c.tcb.RecvNext(), segment.ACK+c.tcb.SendNext(), flags
				if !flags.HasAny(tcp.FlagSYN) {
					segment.DATALEN = tcp.Size(max(int(script[7])-100, 0) * 9)
				}
			}
			b.inject(func(b *packet.Buffer) int { return b.WriteTCP(peer, local, segment) })
			w.pass(1 << (script[8] % 32))

			switch action := script[9] % 32; {
			case listener.shared.Pending.Load() > 0 && action < 16:
				if owner != nil {
					owner.close()
				}
				owner = b.newClient()
				owner.ask(conduit.Accept, uint32(listener.index), packet.Address{})
			case owner == nil:
			case action == 0:
				owner.close()
				owner = nil
			case action == 1:
				owner.send(nil, conduit.ShutWrite)
			case action < 6:
				owner.paused = !owner.paused
				owner.look()
			case action < 16 && owner.then == 0:
				owner.send(make([]byte, int(script[1])*40), 0)
			}
		}
		bystander.expectEcho(second, 5000)
		w.expectNoLeaks()
	})
}

func TestTrafficAllocatesNothing(t *testing.T) {
	_, a, _, _ := newWorld(t, 1, 4)
	near, far := a.pair(a.listen(80), packet.Localhost)
	now, moved := a.now, far.shared.In.Put.Load()
	allocations := testing.AllocsPerRun(1, func() {
		for range 200 {
			for _, c := range []*client{near, far} {
				c.shared.In.Taken.Store(c.shared.In.Put.Load())
				c.shared.Out.Put.Add(uint32(min(c.shared.Out.Free(), 3000)))
				c.mark()
			}
			now += 30 * millisecond
			a.stack.Step(now)
		}
	})
	if moved = far.shared.In.Put.Load() - moved; allocations != 0 || moved < megabyte {
		t.Errorf("moving %d bytes took %v allocations", moved, allocations)
	}
}
