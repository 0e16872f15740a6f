//go:build explore

package explore

import "slices"

// A move is one decision: which core takes a step and, if that is a load, how
// many newer values it overlooks.
type move struct {
	core, stale int
}

// A chooser makes the decisions of an execution. It returns false to end the
// execution, having set its failure if there is one.
type chooser interface {
	choose(x *execution) (move, bool)
}

const notDeterministic = "the scenario is not deterministic: the same schedule gave different steps"

// A search walks the tree of decisions depth first. A Go program cannot be
// copied, so each execution starts afresh and repeats the path so far.
type search struct {
	options  Options
	path     []branch
	seen     map[uint64]struct{}
	diverged bool
}

// A branch is a point on the path, with the moves that remain to be tried.
type branch struct {
	moves []candidate // the first is the one being tried
	kind  stepKind    // of the step that the first made, to notice divergence
}

type candidate struct {
	move
	preemptions int    // used up, this move included
	state       uint64 // fingerprint of where it leads
}

func newSearch(o Options) *search {
	return &search{options: o, seen: map[uint64]struct{}{}}
}

func (s *search) choose(x *execution) (move, bool) {
	if x.steps == len(s.path) {
		b := branch{moves: s.candidates(x)}
		if !s.settle(&b) {
			return move{}, false
		}
		s.path = append(s.path, b)
	}
	b := &s.path[x.steps]
	m := b.moves[0].move
	if !x.allows(m) || b.kind != noStep && b.kind != x.cores[m.core].next.kind {
		s.diverged = true
		x.failure = notDeterministic
		return move{}, false
	}
	b.kind = x.cores[m.core].next.kind
	return m, true
}

// candidates lists the moves within the bound, the last core's first.
func (s *search) candidates(x *execution) (moves []candidate) {
	var last candidate
	if len(s.path) > 0 {
		last = s.path[len(s.path)-1].moves[0]
	}
	couldGoOn := len(s.path) > 0 && x.cores[last.core].ready()
	for i := range x.cores {
		c := x.cores[(last.core+i)%len(x.cores)]
		if !c.ready() {
			continue
		}
		for stale := range c.choices() {
			m := candidate{move: move{c.id, stale}}
			if bound := s.options.Preemptions; bound != 0 {
				m.preemptions = last.preemptions + count(couldGoOn && i != 0) + count(stale != 0)
				if m.preemptions > bound {
					continue
				}
			}
			if s.options.Merge {
				m.state = s.fingerprint(x, m)
			}
			moves = append(moves, m)
		}
	}
	return moves
}

// fingerprint names the state after m. Each core is deterministic, so a state is
// fixed by which write each step read or replaced, whatever their order was.
func (s *search) fingerprint(x *execution, m candidate) (state uint64) {
	if s.options.Preemptions != 0 { // what may follow depends on these as well
		state = mix(uint64(m.core), uint64(m.preemptions))
	}
	for _, c := range x.cores {
		history := c.history
		if c.id == m.core {
			history = c.historyAfter(m.stale)
		}
		state = mix(state, history)
	}
	return state
}

// settle drops moves from the front of b until one leads somewhere new.
func (s *search) settle(b *branch) bool {
	b.kind = noStep
	for ; len(b.moves) > 0; b.moves = b.moves[1:] {
		if !s.options.Merge {
			return true
		}
		if _, seen := s.seen[b.moves[0].state]; !seen {
			s.seen[b.moves[0].state] = struct{}{}
			return true
		}
	}
	return false
}

// backtrack turns to the next path, and reports whether there is one.
func (s *search) backtrack() bool {
	for i := range slices.Backward(s.path) {
		b := &s.path[i]
		b.moves = b.moves[1:]
		if s.settle(b) {
			s.path = s.path[:i+1]
			return true
		}
	}
	return false
}

// moves returns the present path.
func (s *search) moves() []move {
	moves := make([]move, len(s.path))
	for i, b := range s.path {
		moves[i] = b.moves[0].move
	}
	return moves
}

func count(b bool) int {
	if b {
		return 1
	}
	return 0
}

// mix hashes two values into one, with the finaliser of SplitMix64.
func mix(a, b uint64) uint64 {
	h := a*0x9e3779b97f4a7c15 + b + 1
	h = (h ^ h>>30) * 0xbf58476d1ce4e5b9
	h = (h ^ h>>27) * 0x94d049bb133111eb
	return h ^ h>>31
}
