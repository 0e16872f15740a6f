//go:build metal

package wait

import (
	"biglock/user/linux/internal/cpu"
	"biglock/user/linux/internal/list"
)

// A Queue holds those who wait for events of one thing, oldest first.
type Queue struct {
	lock  cpu.Lock
	links list.List[Link]
}

// A Link is one waiter's place in a Queue.
type Link struct {
	Target Waker
	Events uint32 // those that it waits for

	// In a queue of futexes: which word it waits on, and whether Pick has chosen it.
	Key    uint64
	picked bool

	queue *Queue
	node  list.Node[Link]
}

// AnyEvent matches every Link.
const AnyEvent = ^uint32(0)

// Add puts a link at the end.
func (q *Queue) Add(l *Link) {
	q.lock.Lock()
	l.queue, l.picked = q, false
	q.links.Append(&l.node, l)
	q.lock.Unlock()
}

// In says whether the link is in that queue.
func (l *Link) In(q *Queue) bool { return l.queue == q }

// Remove takes a link out of its queue, if it is in one.
func (l *Link) Remove() {
	q := l.queue
	if q == nil {
		return
	}
	q.lock.Lock()
	q.links.Remove(&l.node)
	l.queue = nil
	q.lock.Unlock()
}

// SetEvents changes what a link in a queue waits for.
func (l *Link) SetEvents(events uint32) {
	l.queue.lock.Lock()
	l.Events = events
	l.queue.lock.Unlock()
}

// Wake wakes all who wait for any of the events. They stay in the queue.
func (q *Queue) Wake(events uint32) {
	q.lock.Lock()
	for l := q.links.First(); l != nil; l = l.node.Next() {
		if l.Events&events != 0 {
			l.Target.Wake()
		}
	}
	q.lock.Unlock()
}

// Pick wakes up to count of those who wait on a key for any of the events, and
// gives up to moves more of them a new key. It returns how many of each.
func (q *Queue) Pick(key uint64, events uint32, count, moves int, newKey uint64) (woken, moved int) {
	q.lock.Lock()
	for l := q.links.First(); l != nil && (woken < count || moved < moves); l = l.node.Next() {
		switch {
		case l.picked || l.Key != key || l.Events&events == 0:
		case woken < count:
			l.picked = true
			l.Target.Wake()
			woken++
		default:
			l.Key = newKey
			moved++
		}
	}
	q.lock.Unlock()
	return woken, moved
}

// Picked says whether Pick has chosen the link. The answer is final once the
// link is removed.
func (l *Link) Picked() bool {
	if q := l.queue; q != nil {
		q.lock.Lock()
		picked := l.picked
		q.lock.Unlock()
		return picked
	}
	return l.picked
}
