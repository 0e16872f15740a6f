package link

import (
	"encoding/binary"
	"sync/atomic"

	"biglock/user/net/internal/packet"
)

// A record is a packet's length in two bytes, then the packet, then padding to a
// multiple of four. A packet is so aligned as it is in an Ethernet frame, and
// can be copied to and from one by words.
const (
	ringBytes   = 256 << 10
	lengthBytes = 2
	maxRecord   = (lengthBytes + packet.MaxBytes + 3) &^ 3
)

func recordBytes(length int) uint32 { return uint32(lengthBytes+length+3) &^ 3 }

// A Ring carries packets one way. Its counts are of bytes, and wrap. Each side
// works on a batch with private counts, and shares them in Flush.
type Ring struct {
	put       atomic.Uint32
	wantsRoom atomic.Bool // the writer found it full
	_         [14]uint32
	taken     atomic.Uint32
	sleep     atomic.Uint32 // the reader's Sleep, until it is signalled
	_         [14]uint32

	// A record that starts near the end runs on past it.
	records [ringBytes + maxRecord]byte
}

func (r *Ring) record(count uint32) *[maxRecord]byte {
	return (*[maxRecord]byte)(r.records[count%ringBytes:])
}

// A Sleep says which packets a reader must be signalled for.
type Sleep uint32

// The kinds of sleep.
const (
	awake Sleep = iota
	Light       // any
	Deep        // only urgent ones
)

// A Writer is the end of a ring that packets go into.
type Writer struct {
	ring               *Ring
	put, shared, taken uint32
}

// Writer carries on where the last writer left off.
func (r *Ring) Writer() Writer {
	put := r.put.Load()
	return Writer{ring: r, put: put, shared: put, taken: r.taken.Load()}
}

// Reserve returns the place for the next packet. If the ring is full, it returns
// nil, and the reader will signal when it has made room.
func (w *Writer) Reserve() *packet.Buffer {
	if w.full() && w.stillFull() {
		return nil
	}
	return (*packet.Buffer)(w.ring.record(w.put)[lengthBytes:])
}

func (w *Writer) full() bool { return w.put-w.taken > ringBytes-maxRecord }

// IsHalfEmpty says whether the ring is known to be at least that.
func (w *Writer) IsHalfEmpty() bool { return w.put-w.taken <= ringBytes/2 }

func (w *Writer) stillFull() bool {
	if w.taken = w.ring.taken.Load(); w.full() {
		w.ring.wantsRoom.Store(true)
		w.taken = w.ring.taken.Load()
	}
	return w.full()
}

// Commit adds the packet that is in the reserved place, unless its length is 0.
func (w *Writer) Commit(length int) {
	if length != 0 {
		binary.LittleEndian.PutUint16(w.ring.record(w.put)[:], uint16(length))
		w.put += recordBytes(length)
	}
}

// Flush shows the reader the new packets, and says whether to signal it.
func (w *Writer) Flush(urgent bool) (signal bool) {
	if w.shared == w.put && !urgent {
		return false
	}
	w.shared = w.put
	w.ring.put.Store(w.put)
	sleep := Sleep(w.ring.sleep.Load())
	return (sleep == Light || sleep == Deep && urgent) && Sleep(w.ring.sleep.Swap(uint32(awake))) != awake
}

// A Reader is the end of a ring that packets come out of.
type Reader struct {
	ring               *Ring
	taken, shared, put uint32
}

// Reader carries on where the last reader left off.
func (r *Ring) Reader() Reader {
	taken := r.taken.Load()
	return Reader{ring: r, taken: taken, shared: taken, put: taken}
}

// Refresh starts a batch, of the packets that are in the ring now. It says
// whether there are any.
func (r *Reader) Refresh() bool {
	r.put = r.ring.put.Load()
	return r.More()
}

// More says whether the batch has packets left.
func (r *Reader) More() bool { return r.put != r.taken }

// Next takes the batch's next packet, which stays in place until Flush. It
// returns nil at the end. If the writer has made nonsense of the ring, that is the end.
func (r *Reader) Next() []byte {
	used, record := r.put-r.taken, r.ring.record(r.taken)
	if used == 0 {
		return nil
	}
	length := int(binary.LittleEndian.Uint16(record[:]))
	if used > ringBytes || length > packet.MaxBytes || recordBytes(length) > used {
		r.taken = r.put
		return nil
	}
	r.taken += recordBytes(length)
	return record[lengthBytes:][:length]
}

// Flush gives the writer the room back, and says whether to signal it.
func (r *Reader) Flush() (signal bool) {
	if r.shared == r.taken {
		return false
	}
	r.shared = r.taken
	r.ring.taken.Store(r.taken)
	return r.ring.wantsRoom.Load() && r.ring.wantsRoom.Swap(false)
}

// Sleep asks for a signal, and says whether the ring is still empty. If it is
// not, no signal may come for what it holds.
func (r *Reader) Sleep(how Sleep) bool {
	if Sleep(r.ring.sleep.Load()) != how {
		r.ring.sleep.Store(uint32(how))
	}
	return !r.Refresh()
}
