package sockets

// A queue is first in, first out, and is linked through its items.
type queue[T any] struct {
	first, last *place[T]
	length      int
}

// A place is the part of an item by which it is in at most one queue.
type place[T any] struct {
	item           *T
	queue          *queue[T]
	previous, next *place[T]
}

func (q *queue[T]) empty() bool { return q.first == nil }

// push moves an item to the end, unless it is in this queue already.
func (q *queue[T]) push(p *place[T]) {
	if p.queue == q {
		return
	}
	p.vacate()
	p.queue, p.previous, p.next = q, q.last, nil
	if q.last == nil {
		q.first = p
	} else {
		q.last.next = p
	}
	q.last = p
	q.length++
}

func (q *queue[T]) pop() *T {
	p := q.first
	p.vacate()
	return p.item
}

// vacate takes the item out of its queue, if it is in one.
func (p *place[T]) vacate() {
	q := p.queue
	if q == nil {
		return
	}
	if p.previous == nil {
		q.first = p.next
	} else {
		p.previous.next = p.next
	}
	if p.next == nil {
		q.last = p.previous
	} else {
		p.next.previous = p.previous
	}
	p.queue = nil
	q.length--
}
