//go:build explore

package explore

// A spin is what the explorer knows of a core's waiting loop. A turn of the loop
// that reads the same values would do the same again, so after a Pause the core
// sleeps until one of them is out of date. That keeps executions finite, and
// makes a deadlock a state in which every core sleeps.
type spin struct {
	watched  []sighting // what the core has read since it last woke
	asleep   bool
	progress bool // since then it has written, or read something new to it
	lagged   bool // since then it has overlooked a newer value
}

// A sighting is a core's reading of one of a cell's writes.
type sighting struct {
	cell  *cell
	index int
}

func (s *spin) watch(c *cell, index int) {
	for _, w := range s.watched {
		if w.cell == c {
			return
		}
	}
	s.watched = append(s.watched, sighting{c, index})
}

func (s *spin) hasNews() bool {
	for _, w := range s.watched {
		if w.index != w.cell.newest() {
			return true
		}
	}
	return false
}

func (s *spin) wake() {
	if s.asleep {
		*s = spin{watched: s.watched[:0]}
	}
}

// Pause implements arch.Memory.
func (c *core) Pause() {
	switch {
	case c.asleep: // no step since the last Pause, so that sleep is still to come
		c.await(operation{kind: yieldStep})
	case c.lagged && !c.progress:
		// The core woke only to see old values again. Every store arrives in the
		// end, and the execution in which it slept until then is tried as well.
		c.x.cutShort()
		panic(abandoned{})
	default:
		c.asleep = true
	}
}
