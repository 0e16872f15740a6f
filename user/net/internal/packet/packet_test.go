package packet

import (
	"bytes"
	"math/rand/v2"
	"testing"

	"github.com/soypat/lneto"
	"github.com/soypat/lneto/tcp"
)

var here, there = Address{0x0a00_020f, 80}, Address{0x0a00_0202, 40000}

func TestChecksumAgreesWithLnetos(t *testing.T) {
	random := rand.NewChaCha8([32]byte{})
	noise := make([]byte, MaxBytes+4)
	_, _ = random.Read(noise)
	for _, source := range [][]byte{noise, bytes.Repeat([]byte{0xff}, len(noise)), make([]byte, len(noise))} {
		for offset := range 4 {
			for length := range MaxBytes + 1 {
				b, start := source[offset:][:length], uint16(length*40)
				var reference lneto.CRC791
				reference.AddUint16(start)
				if got, want := checksum(uint32(start), b), reference.PayloadSum16(b); got != want {
					t.Fatalf("%d bytes at offset %d sum to %#x; want %#x", length, offset, got, want)
				}
			}
		}
	}
}

func samples() (all [][]byte) {
	add := func(write func(b *Buffer) int) {
		b := new(Buffer)
		all = append(all, b[:write(b)])
	}
	add(func(b *Buffer) int { return b.WriteTCP(here, there, tcp.Segment{SEQ: 7, Flags: tcp.FlagSYN}) })
	add(func(b *Buffer) int {
		return b.WriteTCP(here, there, tcp.Segment{DATALEN: tcp.Size(copy(b.TCPData(), "odd")), Flags: tcp.FlagACK})
	})
	add(func(b *Buffer) int { return b.WriteUDP(here, there, copy(b.UDPData(), "datagram")) })
	add(func(b *Buffer) int {
		var p Packet
		p.Parse(all[0])
		return b.WriteFailure(there.IP, &p, NoHost)
	})
	return all
}

func TestWhatIsWrittenIsReadBack(t *testing.T) {
	var p [4]Packet
	for i, b := range samples() {
		if !p[i].Parse(append(b, "padding"...)) || !p[i].Intact() || len(p[i].Bytes) != len(b) {
			t.Fatalf("%x is refused", b)
		}
	}
	if p[0].From != here || p[0].To != there || p[0].Segment().SEQ != 7 || p[0].SegmentLimit() != MaxSegment || p[1].SegmentLimit() != 536 {
		t.Errorf("the SYN reads as %+v", p[0])
	}
	if string(p[1].Data) != "odd" || string(p[2].Data) != "datagram" {
		t.Errorf("the data reads as %q and %q", p[1].Data, p[2].Data)
	}
	if got, ok := p[3].Failure(); !ok || got != (Failure{NoHost, TCP, here, there, 7}) {
		t.Errorf("the failure reads as %+v", got)
	}
}

func TestNoTruncationOrFlippedBitGoesUnnoticed(t *testing.T) {
	var p Packet
	for _, b := range samples() {
		for i := range b {
			if p.Parse(b[:i]) {
				t.Errorf("the first %d bytes of %x are taken", i, b)
			}
			for bit := range 8 {
				damaged := bytes.Clone(b)
				if damaged[i] ^= 1 << bit; p.Parse(damaged) && p.Intact() {
					t.Errorf("%x is taken for %x", damaged, b)
				}
			}
		}
	}
}

// FuzzParse checks that whatever parses can be read, and gets a sound answer.
func FuzzParse(f *testing.F) {
	for _, b := range samples() {
		f.Add(b)
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		var p, answer Packet
		if !p.Parse(b) {
			return
		}
		p.Intact()
		p.Failure()
		if p.Protocol == TCP && (p.SegmentLimit() < 1 || p.SegmentLimit() > MaxSegment) {
			t.Errorf("the limit is %d", p.SegmentLimit())
		}
		var out Buffer
		write := out.WriteRefusal
		if p.Protocol == ICMP {
			write = out.WritePong
		}
		if n := write(&p); n != 0 && (!answer.Parse(out[:n]) || !answer.Intact() || answer.To.IP != p.From.IP) {
			t.Errorf("the answer is %x", out[:n])
		}
	})
}
