package link

import (
	"bytes"
	"testing"

	"biglock/user/net/internal/packet"
)

// The two ends run in parallel, and each waits for a signal, so one that is lost
// is a deadlock.
func TestPacketsCrossInOrderAndNoSignalIsLost(t *testing.T) {
	const count = 20_000
	nth := func(i int) []byte { return bytes.Repeat([]byte{byte(i)}, 1+i*7%packet.MaxBytes) }
	ring, room, packets := new(Ring), make(chan bool, 1), make(chan bool, 1)
	signal := func(bell chan bool, needed bool) {
		if needed && len(bell) == 0 {
			bell <- true
		}
	}
	go func() {
		w := ring.Writer()
		for i := range count {
			b := w.Reserve()
			for ; b == nil; b = w.Reserve() {
				signal(packets, w.Flush(false))
				<-room
			}
			if w.Commit(copy(b[:], nth(i))); i%1000 < 500 || i == count-1 {
				signal(packets, w.Flush(false))
			}
		}
	}()
	r := ring.Reader()
	for i := 0; i < count; signal(room, r.Flush()) {
		if r.Sleep(Light) {
			<-packets
		}
		for b := r.Next(); b != nil; b = r.Next() {
			if !bytes.Equal(b, nth(i)) {
				t.Fatalf("packet %d is %x", i, b)
			}
			i++
		}
	}
}

func TestAReaderIsSignalledOnceAndOnlyForWhatItAsks(t *testing.T) {
	ring := new(Ring)
	w, r := ring.Writer(), ring.Reader()
	for i, step := range []struct {
		sleep          Sleep
		urgent, signal bool
	}{{awake, true, false}, {Light, false, true}, {awake, true, false}, {Deep, false, false}, {awake, true, true}} {
		if step.sleep != awake {
			r.Sleep(step.sleep)
		}
		w.Reserve()
		w.Commit(40)
		if got := w.Flush(step.urgent); got != step.signal {
			t.Errorf("step %d: the signal is %v", i, got)
		}
	}
}

func TestASmallRegionIsRefused(t *testing.T) {
	if _, err := In(make([]byte, 512<<10)); err == nil {
		t.Error("512 KiB is taken")
	}
	if _, err := In(make([]byte, 544<<10)); err != nil { // as in the system files
		t.Error(err)
	}
}
