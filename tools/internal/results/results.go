// Package results reads benchmark results: the files that "biglock bench"
// writes, and logs captured from a board's serial port.
//
// Invariants:
//   - A run is read whole or not at all. Whatever is left out gets a warning.
//   - The runs of a Series come from one file, one machine and one meter, so
//     they may be averaged. Nothing else may.
//   - Every string that comes out is printable UTF-8. It is not yet escaped.
package results

import (
	"fmt"
	"math"

	"github.com/aclements/go-moremath/stats"
)

// A Set is all that some files hold.
type Set struct {
	Machines []*Machine
	Warnings []string // each starts with the name of its file
}

// A Machine is a host that ran "biglock bench", or a board that printed a log.
type Machine struct {
	Host   Host
	Banner Banner
	Files  []string
	Series []*Series
}

// Host is what "biglock bench" records of its machine. A log has none.
type Host struct {
	CPU, Cores, OS, Arch, QEMU, Go, Method, Date string
}

// Banner is what the kernel says of its machine as it boots. Only a log has
// one, and a log that starts late has only the Board.
type Banner struct {
	Board           string
	Cores, MiB, MHz int
}

// Name describes the machine in a few words.
func (m *Machine) Name() string {
	switch b := m.Banner; {
	case b.Cores > 0:
		return fmt.Sprintf("%d-core %s, clock %d MHz", b.Cores, b.Board, b.MHz)
	case b.Board != "":
		return b.Board
	case m.Host.CPU == "":
		return "unnamed host"
	case m.Host.Cores == "":
		return m.Host.CPU
	}
	return m.Host.Cores + "-core " + m.Host.CPU
}

// resembles says whether two machines could be the same one. Each boot measures
// the clock anew, and the free memory depends on the size of the image.
func (m *Machine) resembles(host Host, banner Banner) bool {
	near := func(a, b int, share float64) bool { return math.Abs(float64(a-b)) <= share*float64(a) }
	host.Date = m.Host.Date
	return m.Host == host && m.Banner.Board == banner.Board && m.Banner.Cores == banner.Cores &&
		near(m.Banner.MHz, banner.MHz, 0.005) && near(m.Banner.MiB, banner.MiB, 0.02)
}

// The kinds of Meter.
const (
	Instructions = "instructions"
	WallClock    = "wall-clock"
	Hosted       = "hosted"
)

// The platforms of a Meter.
const (
	Emulated = "emulated"
	Hardware = "hardware"
)

// The accelerators of a Meter.
const (
	KVM         = "kvm"
	Parallel    = "tcg,thread=multi"
	Interleaved = "tcg,thread=single"
)

// A Meter is how a figure was measured.
type Meter struct {
	Kind        string
	Platform    string // empty if the input does not say
	Accelerator string // only for the wall clock under QEMU
}

// Scales says whether the cores are known to have run at the same time.
func (m Meter) Scales() bool {
	return m.Platform == Hardware || m.Kind == WallClock && m.Accelerator == Parallel
}

// The benchmarks that have a meaning of their own.
const (
	PingPong       = "PingPong"
	UserLoop       = "UserLoop"
	Trace          = "Trace"
	HostedPingPong = "Hosted"
	HostedHold     = "HostedHold"
	HostedOverhead = "HostedOverhead" // the hosted meter's user loop
	Redis          = "Redis"
	RedisTrace     = "RedisTrace" // a Trace that was taken beside Redis
)

// The units that several benchmarks have. Under the Instructions meter, a
// nanosecond is one instruction.
const (
	Nanoseconds = "ns/op"
	Cycles      = "cycles/op"
	Throughput  = "trips/s"
)

// The units of Redis, whose operation is a request.
const (
	Requests    = "requests/s"
	Utilisation = "busy-ms/s"  // the mean of the cores'; see CoreUtilisation
	BusyTime    = "busy-ns/op" // of all cores together
	Entries     = "entries/op"
	Contended   = "contended/op"
)

// CoreUtilisation returns the unit of one core's busy time.
func CoreUtilisation(core int) string { return fmt.Sprintf("core%d-%s", core, Utilisation) }

// Linux stands in the place of a lock, for Redis on the Linux guest.
const Linux = "linux"

// Crowded is the part of a name which says that the host had too few cores for
// the guest and its generators.
const Crowded = "host=crowded"

// A Key is what the runs of a Series have in common.
type Key struct {
	Meter        Meter
	Benchmark    string // such as PingPong
	Board, Lock  string
	Cores, Think int    // 0 if the name has none
	Rest         string // the name's other parts, such as "op=ipc threads=10"
}

// A Series is the repeated runs of one benchmark.
type Series struct {
	Key
	Units  []string // in the order of the lines
	Values map[string][]float64
}

// A Summary is the mean and sample standard deviation of some runs.
type Summary struct {
	Mean, Deviation float64
	Runs            int
}

// Summary sums up the values in one unit. Its Runs is 0 if there are none, as
// for a nil Series.
func (s *Series) Summary(unit string) Summary {
	if s == nil || len(s.Values[unit]) == 0 {
		return Summary{}
	}
	values := s.Values[unit]
	return Summary{stats.Mean(values), stats.StdDev(values), len(values)}
}
