// Package model predicts ping-pong's throughput on more cores than are at hand.
// docs/model.md explains it.
//
// Its inputs are figures from one core, and a stated cache latency. No figure
// from several cores goes in, so each of those can be used to check it. The same
// inputs always give the same prediction.
package model

import (
	"math/rand/v2"
	"slices"
)

// MaxCores is the most cores that the model is meant for.
const MaxCores = 64

// A Load is what each core does. A round trip is two kernel entries, the
// client's and the server's. All times are in one unit, of the caller's choice.
type Load struct {
	Hold    float64 // each entry holds the lock for this long
	Outside float64 // and spends this long outside it, apart from the work below

	ClientWork, ServerWork float64 // before each one's entry
	RandomWork             bool    // those are the means of exponential distributions

	Transfer float64 // to move a cache line from one core to another
}

// Trip returns the time of a round trip on one core.
func (l Load) Trip() float64 {
	return 2*(l.Hold+l.Outside) + l.ClientWork + l.ServerWork
}

// Independent returns the round trips in a unit of time of cores that share
// nothing, as they do in ping-pong under every policy but the big lock.
func Independent(trip float64, cores int) float64 {
	return float64(cores) / trip
}

// The length of a simulation, in entries for each core and in all.
const (
	warmUpEntries   = 40
	measuredEntries = 20_000
)

// Speedup returns the throughput of some cores under a big lock, as a multiple
// of one core's.
func (l Load) Speedup(cores int) float64 {
	s := simulation{Load: l, random: rand.New(rand.NewPCG(1, 2)), arrivals: make([]float64, cores), entries: make([]int, cores)}
	for range warmUpEntries * cores {
		s.step()
	}
	// Counting the time lost, and not the trips made, keeps the luck of the
	// random work out of the result.
	var useful, lost float64
	for range measuredEntries / (2 * cores) * (2 * cores) {
		u, w := s.step()
		useful, lost = useful+u, lost+w
	}
	return float64(cores) * useful / (useful + lost)
}

// BigLock returns the round trips in a unit of time of cores under a big lock.
func (l Load) BigLock(cores int) float64 {
	return l.Speedup(cores) / l.Trip()
}

// A simulation is some cores and a CLH lock. The events are the cores' arrivals
// at the lock. It is granted in their order, so each arrival settles when that
// core will get the lock, release it, and arrive again.
type simulation struct {
	Load
	random *rand.Rand

	arrivals []float64 // when each core next asks for the lock
	entries  []int     // how often each has

	last     int     // the core that asked last
	swapped  float64 // when it had joined the queue
	released float64 // when it releases the lock
}

// step takes the next arrival through the lock and up to its core's next one. It
// returns how long that would take one core alone, and how much longer it took.
func (s *simulation) step() (useful, lost float64) {
	core, arrival := 0, s.arrivals[0]
	for other, time := range s.arrivals {
		if time < arrival {
			core, arrival = other, time
		}
	}

	transfer := s.Transfer
	if core == s.last {
		transfer = 0 // the lock's lines are still in this core's cache
	}
	// The swap fetches the line of the queue's tail, for one core at a time.
	swapped := max(arrival, s.swapped) + transfer
	// The core then reads its predecessor's node. If it has to spin there, the
	// release must take that line back before the core can read it again.
	granted := swapped + transfer
	if s.released > swapped {
		granted = s.released + 2*transfer
	}
	// The holder marks that node as its own while it works. Its release is not
	// seen until the mark is.
	released := granted + max(s.Hold, transfer)

	outside := s.Outside + s.work(core)
	s.last, s.swapped, s.released = core, swapped, released
	s.arrivals[core] = released + outside
	return s.Hold + outside, released - arrival - s.Hold
}

// work returns how long a core works after its next entry.
func (s *simulation) work(core int) float64 {
	s.entries[core]++
	work := s.ClientWork
	if s.entries[core]%2 == 1 {
		work = s.ServerWork
	}
	if s.RandomWork {
		work *= s.random.ExpFloat64()
	}
	return work
}

// LevelsOff returns the index of the first throughput that is within a tenth of
// the highest. It is what "levels off after" means here, of model and measurement.
func LevelsOff(throughputs []float64) int {
	highest := slices.Max(throughputs)
	return slices.IndexFunc(throughputs, func(t float64) bool { return t >= 0.9*highest })
}
