//go:build explore

package explore

import "unsafe"

// The memory model. Each Word keeps all the values that were written to it, in
// the order of the execution. A load may return any of them that is not older
// than one which the core knows of, having written or read it, or having
// synchronised with a core that knew. Knowledge is a vector clock:
//
//   - A store carries what its core knew at its last release fence.
//   - A load sets aside what the store carried. An acquire fence makes it known.
//   - An update reads the newest value, and also passes on what that carried.
//   - A full fence is both fences, and pools its knowledge with all earlier ones.
//   - What the store of a Pointer carried applies at once to the object that it
//     points to.
//
// Without Options.Weak every operation acquires and releases, and every load
// returns the newest value.

// A clock has a time for each core. A core's own starts at 1, and ticks at each
// release, so that what it does afterwards is not covered.
type clock [MaxCores]int32

func (c *clock) join(other *clock) {
	for i := range c {
		c[i] = max(c[i], other[i])
	}
}

// covers reports whether c has reached any of the times, where 0 means never.
func (c *clock) covers(times *clock) bool {
	for i, time := range times {
		if time != 0 && time <= c[i] {
			return true
		}
	}
	return false
}

// A write is one value in a Word's history.
type write struct {
	value   uintptr
	name    uint64 // the same in every execution in which it is the same step
	carried clock
	seen    clock // when each core wrote or first read it
}

// A cell is the history of one Word.
type cell struct {
	place  *uintptr
	number int // for traces
	writes []write
}

func (c *cell) newest() int { return len(c.writes) - 1 }

type memory struct {
	cells     map[*uintptr]*cell
	pool      []*cell
	fenced    clock  // the pooled knowledge of full fences
	lastFence uint64 // the name of the last one
}

func (m *memory) reset() {
	clear(m.cells)
	m.fenced, m.lastFence = clock{}, 0
}

func (m *memory) cell(place *uintptr) *cell {
	c := m.cells[place]
	if c == nil {
		number := len(m.cells)
		if number == len(m.pool) {
			m.pool = append(m.pool, &cell{number: number})
		}
		c = m.pool[number]
		c.place, c.writes = place, append(c.writes[:0], write{value: *place})
		m.cells[place] = c
	}
	return c
}

// A view is what one core knows.
type view struct {
	now      clock
	released clock // now, as of the last release fence
	pending  clock // what loads have set aside

	// The object that the last Pointer read points to, and what came with it.
	target, targetSize uintptr
	targetClock        clock
}

// choices returns the number of ways in which the core can take its next step.
func (c *core) choices() int {
	cell := c.next.cell
	if c.next.kind != loadStep || !c.x.options.Weak {
		return 1
	}
	known := c.now
	if uintptr(unsafe.Pointer(cell.place))-c.target < c.targetSize {
		known.join(&c.targetClock)
	}
	oldest := cell.newest()
	for oldest > 0 && !known.covers(&cell.writes[oldest].seen) {
		oldest--
	}
	return len(cell.writes) - oldest
}

// historyAfter returns the core's fingerprint after its next step.
func (c *core) historyAfter(stale int) uint64 {
	var predecessor uint64
	switch c.next.kind {
	case loadStep, storeStep, updateStep:
		predecessor = c.next.cell.writes[c.next.cell.newest()-stale].name
	case fenceStep:
		predecessor = c.x.memory.lastFence
	}
	return mix(c.history, predecessor)
}

// name identifies the step that the core has just taken.
func (c *core) name() uint64 { return mix(c.history, uint64(c.id)) }

// access waits for the core's turn at a Word, and returns the write that it meets.
func (c *core) access(kind stepKind, place *uintptr) (*cell, int) {
	cell := c.x.memory.cell(place)
	stale := c.await(operation{kind, cell})
	// A plain write, as when memory is cleared for reuse, replaces the newest.
	cell.writes[cell.newest()].value = *place
	return cell, cell.newest() - stale
}

func (c *core) read(cell *cell, index int) uintptr {
	w := &cell.writes[index]
	if w.seen[c.id] == 0 {
		w.seen[c.id] = c.now[c.id]
		c.progress = true
	}
	c.pending.join(&w.carried)
	if !c.x.options.Weak {
		c.FenceAcquire()
	}
	return w.value
}

func (c *core) write(cell *cell, value uintptr, carried clock) {
	w := write{value: value, name: c.name(), carried: carried}
	w.seen[c.id] = c.now[c.id]
	if !c.x.options.Weak {
		c.FenceRelease()
	}
	w.carried.join(&c.released)
	cell.writes = append(cell.writes, w)
	*cell.place = value
	c.progress = true
}

// Load implements arch.Memory.
func (c *core) Load(place *uintptr) uintptr {
	cell, index := c.access(loadStep, place)
	value := c.read(cell, index)
	c.watch(cell, index)
	if index == cell.newest() {
		c.logAccess("loads", cell, value)
	} else {
		c.lagged = true
		c.logAccess("loads STALE", cell, value)
	}
	return value
}

// Store implements arch.Memory.
func (c *core) Store(place *uintptr, value uintptr) {
	cell, _ := c.access(storeStep, place)
	c.write(cell, value, clock{})
	c.logAccess("stores", cell, value)
}

// update replaces the newest value by value + keep × old, and returns the write
// that it replaced.
func (c *core) update(place *uintptr, value, keep uintptr) write {
	cell, index := c.access(updateStep, place)
	value += keep * c.read(cell, index)
	old := cell.writes[index]
	c.logAccess("updates", cell, value)
	if value != old.value {
		c.write(cell, value, old.carried)
		return old
	}
	// No new value wakes the sleepers, or two cores that spin on a Swap would
	// keep each other awake for ever.
	if !c.x.options.Weak {
		c.FenceRelease()
	}
	cell.writes[index].carried.join(&c.released)
	cell.writes[index].name = c.name()
	c.watch(cell, index)
	return old
}

// Swap implements arch.Memory.
func (c *core) Swap(place *uintptr, value uintptr) uintptr { return c.update(place, value, 0).value }

// Add implements arch.Memory.
func (c *core) Add(place *uintptr, delta uintptr) uintptr { return c.update(place, delta, 1).value }

// SwapAddress implements arch.Memory.
func (c *core) SwapAddress(place *uintptr, address, size uintptr) uintptr {
	old := c.update(place, address, 0)
	c.target, c.targetSize, c.targetClock = old.value, size, old.carried
	return old.value
}

// FenceAcquire implements arch.Memory. It is no step, as no other core can tell
// when it happens.
func (c *core) FenceAcquire() { c.now.join(&c.pending) }

// FenceRelease implements arch.Memory. It is no step either.
func (c *core) FenceRelease() {
	c.released = c.now
	c.now[c.id]++
}

// Fence implements arch.Memory.
func (c *core) Fence() {
	if !c.x.options.Weak {
		return
	}
	c.await(operation{kind: fenceStep})
	m := &c.x.memory
	c.FenceAcquire()
	c.now.join(&m.fenced)
	m.fenced, m.lastFence = c.now, c.name()
	c.FenceRelease()
	c.log("fences")
}
