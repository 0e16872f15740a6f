package model

// Entries is a load that is known only by how often it enters the kernel, such
// as a Redis on each core. All times are in one unit.
type Entries struct {
	Period   float64 // the mean time from one entry to the next, on a core that is alone and never idle
	Hold     float64 // the part of that for which the lock is held
	Transfer float64 // as in Load
}

// Share returns the throughput of some cores under a big lock, as a share of that
// of cores which never meet. The time between entries is exponentially distributed.
func (e Entries) Share(cores int) float64 {
	hold := min(e.Hold, e.Period)
	work := e.Period - hold
	load := Load{Hold: hold, ClientWork: work, ServerWork: work, RandomWork: true, Transfer: e.Transfer}
	return load.Speedup(cores) / float64(cores)
}

// FineUpTo returns the most cores, up to MaxCores, that keep a share of their throughput.
func (e Entries) FineUpTo(share float64) int {
	cores := 1
	for cores < MaxCores && e.Share(cores+1) >= share {
		cores++
	}
	return cores
}
