package report

import (
	"cmp"
	"fmt"
	"slices"

	"biglock/tools/internal/results"
)

// The locks, in the order of the paper's figures.
const (
	none = "none"
	bkl  = "bkl"
	fine = "fine"
	rtm  = "rtm"
)

var knownLocks = []string{none, bkl, fine, rtm}

// A view is the series that may be compared: those of one machine, one meter and
// one board. The hosted meter has no board.
type view struct {
	machine *results.Machine
	place   string // the machine's name
	meter   results.Meter
	board   string
	series  []*results.Series
}

// viewsOf splits a set into views, with the best evidence first.
func viewsOf(set *results.Set) []*view {
	var views []*view
	for i, machine := range set.Machines {
		for _, series := range machine.Series {
			at := slices.IndexFunc(views, func(v *view) bool {
				return v.machine == machine && v.meter == series.Meter && v.board == series.Board
			})
			if at < 0 {
				at = len(views)
				views = append(views, &view{machine, machineName(set, i), series.Meter, series.Board, nil})
			}
			views[at].series = append(views[at].series, series)
		}
	}
	slices.SortStableFunc(views, func(a, b *view) int {
		return cmp.Or(cmp.Compare(a.rank(), b.rank()), cmp.Compare(a.board, b.board))
	})
	return views
}

// machineName numbers the machines if there are several, as two may be alike.
func machineName(set *results.Set, i int) string {
	if len(set.Machines) == 1 {
		return set.Machines[i].Name()
	}
	return fmt.Sprintf("#%d, %s", i+1, set.Machines[i].Name())
}

func (v *view) rank() int {
	return slices.Index([]bool{v.isBoard(), v.counts(), v.hosted(), true}, true)
}

func (v *view) hosted() bool { return v.meter.Kind == results.Hosted }
func (v *view) counts() bool { return v.meter.Kind == results.Instructions }

// isBoard says whether the whole kernel was timed on a real processor.
func (v *view) isBoard() bool {
	return v.meter.Kind == results.WallClock && v.meter.Platform == results.Hardware
}

// platform returns the board whose figures in the paper apply to the view.
func (v *view) platform() string {
	if v.hosted() && v.machine.Host.Arch == "amd64" {
		return "pc"
	}
	return v.board
}

// subject names what was measured.
func (v *view) subject() string { return cmp.Or(v.board, "hosted") }

// label names what was measured, and briefly how.
func (v *view) label() string {
	switch {
	case v.hosted():
		return "the hosted meter"
	case v.counts():
		return v.board + " in instructions"
	case v.isBoard():
		return v.board + " on hardware"
	case v.meter.Platform == results.Emulated:
		return v.board + " under emulation"
	}
	return v.board
}

// slug tells the view's files from others.
func (v *view) slug() string {
	switch {
	case v.hosted():
		return "hosted"
	case v.counts():
		return v.board + "-instructions"
	}
	return v.board + "-" + cmp.Or(v.meter.Platform, results.WallClock)
}

func (v *view) meterName() string {
	switch m := v.meter; {
	case v.hosted():
		return "hosted (real cores, no mode switch)"
	case v.counts():
		return "instructions, counted under emulation"
	case m.Accelerator == results.KVM:
		return "wall clock, on hardware under KVM"
	case m.Accelerator != "":
		return "wall clock, emulated (" + m.Accelerator + ")"
	case m.Platform == results.Emulated:
		return "wall clock, emulated"
	case m.Platform == results.Hardware:
		return "wall clock, on hardware"
	}
	return "wall clock, perhaps emulated (the log does not say)"
}

// caption is what stands under a plot's title.
func (v *view) caption() []string { return []string{"Meter: " + v.meterName(), "Machine: " + v.place} }

func (v *view) source() string { return "Meter: " + v.meterName() + ". Machine: " + v.place + "." }

// find returns one series, or nil.
func (v *view) find(benchmark, lock string, cores, think int) *results.Series {
	key := results.Key{Meter: v.meter, Benchmark: benchmark, Board: v.board, Lock: lock, Cores: cores, Think: think}
	for _, series := range v.series {
		if series.Key == key {
			return series
		}
	}
	return nil
}

func (v *view) pingPong(lock string, cores, think int) *results.Series {
	if v.hosted() {
		return v.find(results.HostedPingPong, lock, cores, think)
	}
	return v.find(results.PingPong, lock, cores, think)
}

func (v *view) userLoop(lock string) *results.Series {
	if v.hosted() {
		return v.find(results.HostedOverhead, lock, 0, 0)
	}
	return v.find(results.UserLoop, lock, 1, 0)
}

func (v *view) isPingPong(s *results.Series) bool {
	return s.Rest == "" && (s.Benchmark == results.PingPong && !v.hosted() || s.Benchmark == results.HostedPingPong && v.hosted())
}

// A point is ping-pong's throughput on some cores.
type point struct {
	cores int
	results.Summary
}

// curve returns a lock's throughput with no work between calls, by cores.
func (v *view) curve(lock string) []point {
	var points []point
	for _, series := range v.series {
		if v.isPingPong(series) && series.Lock == lock && series.Think == 0 {
			points = append(points, point{series.Cores, series.Summary(results.Throughput)})
		}
	}
	slices.SortFunc(points, func(a, b point) int { return a.cores - b.cores })
	return points
}

// locksOf lists the locks of some series: the paper's, and then any others.
func locksOf(series []*results.Series) []string {
	var locks []string
	for _, s := range series {
		locks = append(locks, s.Lock)
	}
	order := func(lock string) uint { return uint(slices.Index(knownLocks, lock)) } // unknown ones wrap to last
	slices.SortFunc(locks, func(a, b string) int { return cmp.Or(cmp.Compare(order(a), order(b)), cmp.Compare(a, b)) })
	return slices.Compact(locks)
}

func (v *view) locks() []string { return locksOf(v.series) }

// those returns the series that meet a condition.
func (v *view) those(keep func(*results.Series) bool) []*results.Series {
	return slices.DeleteFunc(slices.Clone(v.series), func(s *results.Series) bool { return !keep(s) })
}
