package model

// A Platform is one of the paper's two machines. docs/model.md has the sources.
type Platform struct {
	Name     string
	Cores    int     // hardware threads
	GHz      float64 // cycles in a nanosecond
	Transfer float64 // nanoseconds to move a cache line between cores

	// The cycles that the paper's big lock adds to a round trip on one core, and
	// what share of the cost with no lock that is (section 2.1).
	LockCycles, LockShare float64
}

// Platforms has the paper's machines, by the name of the board.
var Platforms = map[string]Platform{
	"pc":        {Name: "Core i7-4770", Cores: 8, GHz: 3.4, Transfer: 21, LockCycles: 65, LockShare: 0.10},
	"sabrelite": {Name: "Sabre Lite", Cores: 4, GHz: 1, Transfer: 8, LockCycles: 124, LockShare: 0.20},
}

// PaperLevelsOff is the number of cores after which the paper's big lock levels
// off, on both machines (section 5.1.2).
const PaperLevelsOff = 3

// load is a kernel whose round trip takes so many cycles, a share of them locked.
func (p Platform) load(cycles, locked float64) Load {
	return Load{Hold: cycles / 2 * locked, Outside: cycles / 2 * (1 - locked), Transfer: p.Transfer * p.GHz}
}

// PredictPaper returns the number of cores after which the model has the paper's
// kernel level off, if a share of that kernel's time is locked.
func (p Platform) PredictPaper(locked float64) int {
	load := p.load(p.LockCycles/p.LockShare+p.LockCycles, locked)
	speedups := make([]float64, p.Cores)
	for i := range speedups {
		speedups[i] = load.Speedup(i + 1)
	}
	return LevelsOff(speedups) + 1
}

// A Published is a speed-up that seL4 has published for the Sabre Lite.
type Published struct {
	Cores   int
	Work    float64 // mean cycles before each entry
	Speedup float64
}

// SeL4 has seL4's published speed-ups.
var SeL4 = []Published{{4, 500, 2.15}, {4, 32_000, 3.99}}

// seL4Cycles is a call and a reply in seL4's multicore build, on one core.
const seL4Cycles = 462 + 508

// Predict returns the model's speed-up, if a share of seL4's time is locked.
func (p Published) Predict(locked float64) float64 {
	load := Platforms["sabrelite"].load(seL4Cycles, locked)
	load.ClientWork, load.ServerWork, load.RandomWork = p.Work, p.Work, true
	return load.Speedup(p.Cores)
}
