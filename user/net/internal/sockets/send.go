package sockets

import (
	"fmt"
	"math"

	"github.com/soypat/lneto/tcp"

	"biglock/user/internal/conduit"
	"biglock/user/net/internal/packet"
)

// A sender leaves bytes in the socket's Out ring until they are acknowledged.
// Its congestion control is NewReno (RFC 5681 and RFC 6582).
type sender struct {
	outStart tcp.Value // the sequence number of the stream's first byte
	cursor   tcp.Value // what goes next; a timeout moves it back
	end      tcp.Value // after the last byte written
	ending   bool      // a FIN follows that
	closed   bool      // no descriptor is left

	resetting bool // only a reset is left to send
	resend    bool // the oldest segment is to go again
	probe     bool // the peer is to be made to answer
	isEager   bool

	segmentLimit                int
	congestionWindow, threshold int
	repeats                     int // duplicate ACKs
	recovering                  bool
	recoverUntil                tcp.Value
}

const (
	firstSegments   = 10 // RFC 6928
	repeatsForALoss = 3
	maxWindow       = math.MaxUint16 // windows are not scaled
)

func (c *sender) startSending(first tcp.Value) {
	c.cursor, c.outStart, c.end, c.threshold = first, first+1, first+1, maxWindow
}

// reserve returns the place for a segment, or nil if the connection must wait for one.
func (s *Stack) reserve(c *connection) *packet.Buffer {
	b := c.path.out.Reserve()
	if b == nil {
		c.path.stalled.push(&c.turn)
	}
	return b
}

// record tells lneto of something that is sent for the first time.
func (c *connection) record(segment tcp.Segment) {
	if err := c.tcb.Send(segment); err != nil {
		panic(fmt.Sprintf("lneto refused to send %s in %s: %v", segment.String(), c.tcb.State(), err))
	}
}

// transmit sends all that a connection owes and may send, and sets its alarm.
func (s *Stack) transmit(c *connection) {
	switch state := c.tcb.State(); {
	case c.resetting:
		if b := s.reserve(c); b != nil {
			reset := tcp.Segment{SEQ: c.tcb.SendNext(), ACK: c.tcb.RecvNext(), Flags: tcp.FlagRST | tcp.FlagACK}
			c.path.out.Commit(b.WriteTCP(c.local, c.remote, reset))
			s.drop(c)
		} else {
			s.setAlarm(c, false)
		}
		return
	case state == tcp.StateClosed || state.IsPreestablished():
		s.sendSYN(c)
		s.setEager(c, true)
		s.setAlarm(c, true)
		return
	}

	drained := c.end.LessThanEq(c.tcb.SendUNA())
	if c.unread && drained {
		s.abort(c)
		return
	}
	s.sendStream(c)
	if c.closed && drained && c.socket != nil {
		s.leave(c)
	}
	owed := int(int32(c.end - c.tcb.SendUNA()))
	if c.ending {
		owed++
	}
	s.setEager(c, owed > 0 && (c.ending || owed > c.segmentLimit || c.cursor != c.end))
	s.setAlarm(c, owed > 0)
}

// setEager notes whether the next ACK would let the connection do something.
func (s *Stack) setEager(c *connection, eager bool) {
	switch {
	case eager && !c.isEager:
		s.eager++
	case !eager && c.isEager:
		s.eager--
	}
	c.isEager = eager
	c.timing = c.timing && eager // or else the ACK may lie unseen, and seem slow
}

func (s *Stack) sendStream(c *connection) {
	header := tcp.Segment{ACK: c.tcb.RecvNext(), WND: c.offer(), Flags: tcp.FlagACK}
	oldest, newest := c.tcb.SendUNA(), c.tcb.SendNext()
	if c.resend && oldest != newest {
		length := min(c.segmentLimit, int(newest-oldest), int(c.end-oldest))
		if !s.sendSegment(c, header, oldest, length, oldest+tcp.Value(length)+1 == newest && c.end+1 == newest) {
			return
		}
	}
	c.resend = false

	// The first two duplicate ACKs let a segment go each, as do those that follow a loss.
	edge := tcp.Add(newest, c.tcb.MaxInFlightData())
	allowed := min(int(edge-oldest), c.congestionWindow+c.repeats*c.segmentLimit)
	for c.cursor.LessThanEq(c.end) {
		left, inFlight := int(c.end-c.cursor), int(c.cursor-oldest)
		length := max(min(left, c.segmentLimit, allowed-inFlight), 0)
		last := length == left && c.ending && !c.unread
		if length == 0 && !last || length < min(left, c.segmentLimit) && inFlight != 0 {
			break // the second case avoids a silly window
		}
		if !s.sendSegment(c, header, c.cursor, length, last) {
			return
		}
		if c.cursor += tcp.Value(length); last {
			c.cursor++
		}
	}

	switch {
	case c.probe: // an old sequence number always gets an answer
		c.probe = !s.sendSegment(c, header, oldest-1, 0, false)
	case c.ackNow:
		s.sendSegment(c, header, c.tcb.SendNext(), 0, false)
	}
}

// sendSegment sends so many bytes and perhaps the FIN, and says whether there was room.
func (s *Stack) sendSegment(c *connection, segment tcp.Segment, from tcp.Value, length int, last bool) bool {
	b := s.reserve(c)
	if b == nil {
		return false
	}
	end := from + tcp.Value(length)
	if length != 0 {
		copyOut(b.TCPData()[:length], c.socket.out, uint32(from-c.outStart))
		newest := c.tcb.SendNext()
		if from != newest {
			c.timing = false // Karn's rule
		} else if !c.timing {
			c.timing, c.timedEnd, c.timedAt = true, end, s.now
		}
		if newest.LessThan(end) {
			segment.SEQ, segment.DATALEN = newest, tcp.Sizeof(newest, end)
			c.record(segment)
		}
		if end == c.end {
			segment.Flags |= tcp.FlagPSH
		}
	}
	if last {
		if segment.Flags |= tcp.FlagFIN; c.tcb.SendNext() == end {
			segment.SEQ, segment.DATALEN = end, 0
			c.record(segment)
		}
	}
	segment.SEQ, segment.DATALEN = from, tcp.Size(length)
	c.path.out.Commit(b.WriteTCP(c.local, c.remote, segment))
	c.acknowledged, c.edge, c.ackNow, c.ackAt = segment.ACK, tcp.Add(segment.ACK, segment.WND), false, 0
	return true
}

// receiveProgress takes an ACK for something new.
func (s *Stack) receiveProgress(c *connection, oldest, ack tcp.Value) {
	if c.cursor.LessThan(ack) {
		c.cursor = ack
	}
	if k := c.socket; k != nil && oldest != c.end {
		taken := ack
		if ack == c.end+1 { // the FIN is not in the ring
			taken--
		}
		k.shared.Out.Taken.Store(uint32(taken - c.outStart))
		if k.wishes(conduit.WantsRoom) {
			s.tell(k)
		}
	}
	s.progress(c)

	c.repeats = 0
	switch partial := ack.LessThan(c.recoverUntil); {
	case c.recovering:
		c.recovering, c.resend = partial, partial
	case c.congestionWindow < c.threshold:
		c.congestionWindow += int(ack - oldest)
	case c.congestionWindow < maxWindow:
		c.congestionWindow += max(c.segmentLimit*int(ack-oldest)/c.congestionWindow, 1)
	}
	if c.recoverUntil.LessThan(ack) {
		c.recoverUntil = ack // lest it fall a whole wrap behind
	}
}

// receiveRepeat takes a bare ACK that has no news.
func (c *connection) receiveRepeat(window tcp.Size) {
	oldest := c.tcb.SendUNA()
	if window == 0 {
		if !c.closed {
			c.unanswered = 0 // a peer may keep its window shut for as long as it answers
		}
		return
	}
	if oldest == c.tcb.SendNext() {
		return
	}
	c.repeats = min(c.repeats+1, maxWindow/c.segmentLimit)
	if c.repeats == repeatsForALoss && c.recoverUntil.LessThanEq(oldest) {
		c.slowDown()
		c.congestionWindow, c.recovering, c.resend = c.threshold, true, true
	}
}

func (c *connection) slowDown() {
	c.recoverUntil = c.tcb.SendNext()
	c.threshold = max(int(c.recoverUntil-c.tcb.SendUNA())/2, 2*c.segmentLimit)
}
