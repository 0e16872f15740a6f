package report

import (
	"fmt"
	"slices"
	"strconv"

	"gonum.org/v1/plot/plotter"

	"biglock/tools/internal/results"
)

// scalingSeries returns ping-pong with no work between calls, or nothing if it
// never ran on several cores.
func (v *view) scalingSeries() []*results.Series {
	series := v.those(func(s *results.Series) bool { return v.isPingPong(s) && s.Think == 0 })
	if !slices.ContainsFunc(series, func(s *results.Series) bool { return s.Cores > 1 }) {
		return nil
	}
	return series
}

// addScaling adds the paper's Figure 2, or lists points that cannot be in it.
func (p *page) addScaling(v *view) {
	series := v.scalingSeries()
	if series == nil {
		return
	}
	numbers := throughputTable(series)
	if !v.meter.Scales() {
		p.NotScaling = append(p.NotScaling, card{Title: v.subject() + ": round trips a second", Source: v.source(), Table: numbers})
		return
	}

	top, most := 0.0, 0
	for _, s := range series {
		rate := s.Summary(results.Throughput)
		top, most = max(top, rate.Mean+rate.Deviation), max(most, s.Cores)
	}
	scale, axis := scaleFor(top, "round trips")
	caption := append(v.caption(), "Paper: bkl levels off after 3 cores, and the others scale perfectly")
	chart := newChart("Figure 2. Throughput by cores: "+v.subject(), caption, "cores", axis)
	chart.rule(1.02*top/scale, number)
	for _, lock := range locksOf(series) {
		var line plotter.XYs
		for _, point := range v.curve(lock) {
			line = append(line, plotter.XY{X: float64(point.cores), Y: point.Mean / scale})
			chart.errorBar(float64(point.cores), point.Mean/scale, point.Deviation/scale, lookOf(lock).color)
		}
		chart.line(lock, line)
	}
	chart.countCores(1, most, 0.3)

	card := p.draw("figure2-"+v.slug(), chart)
	card.Table = numbers
	card.Notes = scatterNotes(series, results.Throughput)
	if v.meter.Platform != results.Hardware {
		card.Notes = append(card.Notes, "Under emulation, only the ratios of rates mean anything.")
	}
	p.Scaling = append(p.Scaling, card)
}

// scatterNotes warns of runs that differ more than they do on an idle machine.
func scatterNotes(series []*results.Series, unit string) []string {
	worst := 0.0
	for _, s := range series {
		rate := s.Summary(unit)
		worst = max(worst, rate.Deviation/rate.Mean)
	}
	if worst < 0.2 {
		return nil
	}
	return []string{fmt.Sprintf("Some runs scatter by %.0f%% of their mean. If the machine was busy, measure again.", 100*worst)}
}

func scaleFor(top float64, things string) (scale float64, axis string) {
	switch {
	case top >= 2e6:
		return 1e6, "million " + things + " a second"
	case top >= 2e3:
		return 1e3, "thousand " + things + " a second"
	}
	return 1, things + " a second"
}

// throughputTable has a row for each lock and number of cores.
func throughputTable(series []*results.Series) *table {
	t := table{Head: []string{"lock", "cores", "trips/s", "runs"}}
	if series[0].Meter.Scales() {
		t.Head = append(t.Head, "speed-up")
	}
	for _, lock := range locksOf(series) {
		rows := slices.DeleteFunc(slices.Clone(series), func(s *results.Series) bool { return s.Lock != lock })
		slices.SortFunc(rows, func(a, b *results.Series) int { return a.Cores - b.Cores })
		for _, s := range rows {
			rate, speedup := s.Summary(results.Throughput), ""
			if rows[0].Cores == 1 && s.Cores > 1 {
				speedup = times(rate.Mean / rows[0].Summary(results.Throughput).Mean)
			}
			t.add([]string{lock, strconv.Itoa(s.Cores), millions(rate), strconv.Itoa(rate.Runs), speedup}[:len(t.Head)]...)
		}
	}
	return &t
}
