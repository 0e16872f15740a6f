package model

// The loads in these tests are made up, to have answers in closed form.

import (
	"math"
	"testing"
)

var someCores = []int{1, 2, 3, 4, 7, 16, MaxCores}

func near(t *testing.T, load Load, cores int, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got/want-1) <= tolerance) {
		t.Errorf("%+v on %d cores: got %.5g, want %.5g", load, cores, got, want)
	}
}

func TestOneCoreNeverWaitsOrMovesALine(t *testing.T) {
	load := Load{Hold: 30, Outside: 20, ClientWork: 300, ServerWork: 100, RandomWork: true, Transfer: 90}
	near(t, load, 1, load.BigLock(1), 1.0/500, 1e-6)
	near(t, load, 1, Independent(load.Trip(), 1), 1.0/500, 1e-6)
}

func TestFixedTimesScalePerfectlyUntilTheLockIsAlwaysHeld(t *testing.T) {
	for _, load := range []Load{{Hold: 10}, {Hold: 10, Outside: 20}, {Hold: 10, Outside: 25}, {Hold: 1, Outside: 100}} {
		for _, cores := range someCores {
			near(t, load, cores, load.Speedup(cores), min(float64(cores), 1+load.Outside/load.Hold), 1e-6)
		}
	}
}

func TestASaturatedLockPassesOnAfterItsHoldAndTwoTransfers(t *testing.T) {
	for _, load := range []Load{{Hold: 100, Outside: 50, Transfer: 20}, {Hold: 5, Outside: 5, Transfer: 20}} {
		for _, cores := range someCores[2:] {
			near(t, load, cores, load.BigLock(cores), 0.5/(max(load.Hold, load.Transfer)+2*load.Transfer), 1e-6)
		}
	}
}

func TestAFreeLockThatAnotherCoreHadLastCostsTwoTransfers(t *testing.T) {
	load := Load{Hold: 30, Outside: 930, Transfer: 20}
	near(t, load, 4, load.Speedup(4), 4*960.0/1000, 1e-6)
}

// With exponential work and a fixed hold, the cores are the machines of the
// machine-repair problem, M/D/1//N. The server is idle for 1/N of the mean work,
// and then busy for a number of holds that has a closed form.
func TestRandomWorkMatchesTheMachineRepairQueue(t *testing.T) {
	for _, work := range []float64{2, 10, 50} {
		load := Load{Hold: 1, ClientWork: work, ServerWork: work, RandomWork: true}
		for _, cores := range someCores {
			holds, term := 1.0, 1.0
			for k := 1; k < cores; k++ {
				term *= float64(cores-k) / float64(k) * math.Expm1(float64(k)/work)
				holds += term
			}
			busy := 1 / (1 + work/float64(cores)/holds)
			near(t, load, cores, load.BigLock(cores), busy/2, 0.01)
		}
	}
}

func TestACurveLevelsOffWithinATenthOfItsHighest(t *testing.T) {
	for want, curve := range [][]float64{{1, 0.5, 0.5}, {1, 1.9, 2, 2}, {1, 2, 3, 2.5}, {1, 2, 3, 4}} {
		if got := LevelsOff(curve); got != want {
			t.Errorf("%v levels off at index %d, want %d", curve, got, want)
		}
	}
}

func TestThePublishedKernelsSaturateAsTheirCycleCountsSay(t *testing.T) {
	// 744 cycles, 30% locked: the lock passes on every 111.6 + 16, which allows 2.9 cores.
	if got := Platforms["sabrelite"].PredictPaper(0.3); got != 3 {
		t.Errorf("the paper's Sabre Lite levels off after %d cores, want 3", got)
	}
	near(t, Load{}, MaxCores, Published{Cores: MaxCores, Work: 500}.Predict(1), (485.0+500)/(485+16), 0.01)
}

func TestALockThatIsAlwaysHeldSharesOneCoresThroughput(t *testing.T) {
	// The lock passes on every 10, and a core alone enters every 100.
	if got := (Entries{Period: 100, Hold: 10}).Share(40); math.Abs(got-0.25) > 0.01 {
		t.Errorf("40 cores keep %g of their throughput, want 0.25", got)
	}
}

func TestFineUpToStopsBeforeTheFirstCountThatFallsShort(t *testing.T) {
	e := Entries{Period: 1000, Hold: 50, Transfer: 10}
	if cores := e.FineUpTo(0.95); cores < 2 || e.Share(cores) < 0.95 || e.Share(cores+1) >= 0.95 {
		t.Errorf("got %d cores, which keep %g; one more keeps %g", cores, e.Share(cores), e.Share(cores+1))
	}
}
