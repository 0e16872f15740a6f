package report

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"biglock/tools/internal/model"
	"biglock/tools/internal/results"
)

// addOwnCheck sets the model beside every measurement on several cores of the
// machine that gave it its inputs.
func (p *page) addOwnCheck(k kernel) {
	v := k.view
	if !v.meter.Scales() {
		return
	}
	errors := table{Head: []string{"lock", "cores", "think", "measured", "model", "error"}}
	series := v.those(func(s *results.Series) bool { return v.isPingPong(s) && s.Cores > 1 && s.Cores <= model.MaxCores })
	slices.SortFunc(series, compareSeries)
	worst := 0.0
	for _, lock := range knownLocks {
		for _, s := range series {
			alone := v.pingPong(lock, 1, s.Think)
			if s.Lock != lock || alone == nil {
				continue
			}
			predicted := float64(s.Cores)
			if lock == bkl {
				load := k.load
				load.ClientWork = max(0, alone.Summary(results.Nanoseconds).Mean-load.Trip())
				predicted = load.Speedup(s.Cores)
			}
			measured := s.Summary(results.Throughput).Mean / alone.Summary(results.Throughput).Mean
			miss := predicted/measured - 1
			if math.Abs(miss) > math.Abs(worst) {
				worst = miss
			}
			errors.add(lock, strconv.Itoa(s.Cores), number(float64(s.Think)), times(measured), times(predicted), change(miss))
		}
	}
	if errors.Rows != nil {
		p.Checks = append(p.Checks, card{
			Title: "Against our speed-ups: " + v.subject(), Source: v.source(), Table: &errors,
			Notes: append(scatterNotes(series, results.Throughput), fmt.Sprintf("The largest error is %s. The model assumes that a cache line moves in %s ns, "+
				"which was not measured on this machine.", change(worst), number(k.load.Transfer))),
		})
	}
}

// addPublishedChecks sets the model beside the paper's figures and seL4's. Neither
// gives a hold time, so the locked share of our own kernel stands in.
func (p *page) addPublishedChecks(views []*view) {
	const standIn = "No hold time is published, so the locked share of this kernel's instructions stands in for it."
	paper := table{Head: []string{"machine", "locked", "paper", "model", "error"}}
	seL4 := table{Head: []string{"work, cycles", "locked", "seL4", "model", "error"}}
	for _, board := range []string{"pc", "sabrelite"} {
		trace := traceOf(views, board)
		if trace == nil {
			continue
		}
		locked := trace.Summary(lockedInstructions).Mean / (trace.Summary(allInstructions).Mean - trace.Summary(userInstructions).Mean)
		share, platform := fmt.Sprintf("%.0f%%", 100*locked), model.Platforms[board]
		cores := platform.PredictPaper(locked)
		paper.add(platform.Name, share, strconv.Itoa(model.PaperLevelsOff), strconv.Itoa(cores), change(float64(cores)/model.PaperLevelsOff-1))
		if board != "sabrelite" {
			continue
		}
		for _, published := range model.SeL4 {
			speedup := published.Predict(locked)
			seL4.add(number(published.Work), share, times(published.Speedup), times(speedup), change(speedup/published.Speedup-1))
		}
	}
	if paper.Rows != nil {
		p.Checks = append(p.Checks, card{
			Title: "Against the paper", Source: "The cores after which its big lock levels off, from its own one-core cycle counts.",
			Table: &paper, Notes: []string{standIn},
		})
	}
	if seL4.Rows != nil {
		p.Checks = append(p.Checks, card{
			Title: "Against seL4", Source: "Its published speed-ups on a Sabre Lite's four cores, from its own one-core cycle counts.",
			Table: &seL4, Notes: []string{standIn},
		})
	}
}
