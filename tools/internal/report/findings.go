package report

import (
	"fmt"
	"math"
	"slices"

	"biglock/tools/internal/model"
	"biglock/tools/internal/results"
)

// A finding sets one of the paper's claims beside one view's figures.
type finding struct {
	Source              string
	Claim, Ours, Result string
}

// The results of a finding, which are also the names of their styles.
const (
	agrees    = "agrees"
	disagrees = "disagrees"
	unclear   = "unclear"
)

// How far a figure may be from the paper's, which are all "about" so much.
const (
	overheadFactor = 1.5 // either way
	perfectScaling = 0.9 // of the number of cores
	sameThroughput = 0.1
)

// paperBarriers is the barriers that locking costs a round trip on ARM (5.1.1).
var paperBarriers = map[string]float64{bkl: 6, fine: 16}

// within judges a ratio against a range. The runs' scatter can leave it open.
func (r ratio) within(low, high float64) string {
	switch {
	case r.high < low || r.low > high:
		return disagrees
	case r.value < low || r.value > high || r.high-r.low > 2*(high-low):
		return unclear
	}
	return agrees
}

// Judged returns the findings with one result.
func (p *page) Judged(result string) []finding {
	return slices.DeleteFunc(slices.Clone(p.Findings), func(f finding) bool { return f.Result != result })
}

func (p *page) addFindings(v *view) {
	if _, inPaper := model.Platforms[v.platform()]; !inPaper {
		return
	}
	source := v.meterName() + "; " + v.place
	if !v.hosted() {
		source = v.board + "; " + source
	}
	judge := func(claim, ours, result string) {
		p.Findings = append(p.Findings, finding{source, claim, ours, result})
	}
	v.judgeCosts(judge)
	v.judgeBarriers(judge)
	if v.meter.Scales() {
		v.judgeScaling(judge)
		v.judgePlateau(judge)
		v.judgeRivals(judge)
	}
}

type judge func(claim, ours, result string)

// paperName reminds the reader that the paper's transactions were not emulated.
func paperName(lock string) string {
	if lock == rtm {
		return "rtm, on TSX,"
	}
	return lock
}

func (v *view) judgeCosts(judge judge) {
	c := v.costs()
	for _, lock := range c.locks {
		share, stated := paperOverhead[v.platform()][lock]
		if overhead, ok := c.overhead(lock); ok && stated {
			judge(fmt.Sprintf("%s adds about %.0f%% to a round trip", paperName(lock), 100*share),
				change(overhead.value-1)+" in "+c.unit,
				overhead.within(1+share/overheadFactor, 1+share*overheadFactor))
		}
	}
}

func (v *view) judgeBarriers(judge judge) {
	for _, lock := range []string{bkl, fine} {
		ours := v.find(results.Trace, lock, 0, 0).Summary(lockBarriers)
		if paper := paperBarriers[lock]; v.board == "sabrelite" && ours.Runs > 0 {
			judge(fmt.Sprintf("%s executes %.0f barriers", lock, paper), number(ours.Mean)+" barriers for locking",
				ratio{ours.Mean, ours.Mean, ours.Mean}.within(paper, paper))
		}
	}
}

// judgeScaling stops at the four physical cores that both of the paper's machines
// have: it says that hyperthreads add less.
func (v *view) judgeScaling(judge judge) {
	for _, lock := range []string{none, fine, rtm} {
		curve := slices.DeleteFunc(v.curve(lock), func(p point) bool { return p.cores > 4 })
		if len(curve) < 2 || curve[0].cores != 1 || lock == rtm && v.platform() != "pc" {
			continue
		}
		last := curve[len(curve)-1]
		speedup, ideal := ratioOf(last.Summary, curve[0].Summary), float64(last.cores)
		judge(paperName(lock)+" scales perfectly", times(speedup.value)+" on "+count(last.cores, "core"),
			speedup.within(ideal*perfectScaling, ideal/perfectScaling))
	}
}

func (v *view) judgePlateau(judge judge) {
	curve := v.curve(bkl)
	if len(curve) < 2 || curve[0].cores != 1 {
		return
	}
	var rates []float64
	for _, point := range curve {
		rates = append(rates, point.Mean)
	}
	at, last := model.LevelsOff(rates), curve[len(curve)-1]
	knee, gain := curve[at], ratioOf(last.Summary, curve[at].Summary)
	claim := fmt.Sprintf("bkl levels off after %d cores", model.PaperLevelsOff)
	speedup := times(last.Mean/curve[0].Mean) + " on " + count(last.cores, "core")
	if knee == last {
		result := unclear
		if len(curve) > 2 && curve[at-1].cores >= model.PaperLevelsOff {
			result = disagrees
		}
		judge(claim, "still rising: "+speedup, result)
		return
	}
	result := disagrees
	switch {
	case gain.high > 1/perfectScaling:
		result = unclear // it may have gone on rising
	case knee.cores == model.PaperLevelsOff:
		result = agrees
	case knee.cores > model.PaperLevelsOff && curve[at-1].cores < model.PaperLevelsOff:
		result = unclear // nothing was measured at the paper's number
	}
	judge(claim, "levels off after "+count(knee.cores, "core")+": "+speedup, result)
}

// judgeRivals compares fine with the lock that the paper compares it with.
func (v *view) judgeRivals(judge judge) {
	lock, claim, limit := rtm, paperName(rtm)+" has the same throughput as fine", 4
	low, high := 1-sameThroughput, 1+sameThroughput
	if v.platform() == "sabrelite" {
		lock, claim, limit = bkl, "bkl outperforms fine up to 3 cores", 3
		low, high = 1, math.Inf(1)
	}
	for cores := limit; cores > 1; cores-- {
		if ours, theirs := v.pingPong(lock, cores, 0), v.pingPong(fine, cores, 0); ours != nil && theirs != nil {
			r := ratioOf(ours.Summary(results.Throughput), theirs.Summary(results.Throughput))
			judge(claim, times(r.value)+" fine's on "+count(cores, "core"), r.within(low, high))
			return
		}
	}
}
