package report

import (
	"cmp"
	"fmt"
	"image/color"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"

	"biglock/tools/internal/model"
	"biglock/tools/internal/results"
)

// A kernel is the model's inputs, in nanoseconds, from one view's single core.
type kernel struct {
	view  *view
	load  model.Load
	trips map[string]float64 // each lock's round trip
	basis string             // where those came from
}

// kernelsOf finds what can be modelled. An emulator's times are never used, and
// a board's instruction counts only if the board itself was not timed.
func kernelsOf(views []*view) []kernel {
	var kernels []kernel
	for _, v := range views {
		timed := slices.ContainsFunc(kernels, func(k kernel) bool { return k.view.isBoard() && k.view.board == v.board })
		if k, ok := kernelOf(v, views); ok && (!v.counts() || !timed) {
			kernels = append(kernels, k)
		}
	}
	return kernels
}

func kernelOf(v *view, views []*view) (kernel, bool) {
	platform, known := model.Platforms[cmp.Or(v.board, "pc")]
	if !known || !v.counts() && v.meter.Platform != results.Hardware {
		return kernel{}, false
	}
	k := kernel{view: v, trips: map[string]float64{}}
	for _, lock := range v.locks() {
		trip := v.pingPong(lock, 1, 0).Summary(results.Nanoseconds).Mean
		if v.counts() {
			trip = v.find(results.Trace, lock, 0, 0).Summary(allInstructions).Mean / platform.GHz
		}
		if trip > 0 {
			k.trips[lock] = trip
		}
	}
	entry := k.trips[bkl] / 2
	if v.hosted() {
		k.load.Hold = v.find(results.HostedHold, bkl, 0, 0).Summary(results.Nanoseconds).Mean
		k.basis = "one core on the hosted meter, which has no mode switch"
	} else if trace := traceOf(append([]*view{v}, views...), v.board); trace != nil {
		k.load.Hold = entry * trace.Summary(lockedInstructions).Mean / trace.Summary(allInstructions).Mean
		k.basis = "one core's wall clock on hardware, and a trace"
		if v.counts() {
			k.basis = fmt.Sprintf("instructions, taken as one a cycle at %g GHz", platform.GHz)
		}
	}
	k.load.Hold = min(k.load.Hold, entry)
	k.load.Outside, k.load.Transfer = entry-k.load.Hold, platform.Transfer
	return k, k.load.Hold > 0
}

// traceOf returns the first trace of the big lock on a board, or nil. A count of
// instructions does not depend on the machine that made it.
func traceOf(views []*view, board string) *results.Series {
	for _, v := range views {
		trace := cmp.Or(v.find(results.Trace, bkl, 0, 0), v.find(results.RedisTrace, bkl, 0, 0))
		locked := trace.Summary(lockedInstructions).Mean
		if v.board == board && locked > 0 && locked+trace.Summary(userInstructions).Mean <= trace.Summary(allInstructions).Mean {
			return trace
		}
	}
	return nil
}

func (k kernel) caption() []string {
	return []string{"Meter: model, not a measurement", "Input: " + k.basis, "Machine: " + k.view.place}
}

// The chart's columns and rows, the latter in nanoseconds.
var (
	verdictCores = []int{2, 3, 4, 8, 16, 32, model.MaxCores}
	verdictWork  = []float64{0, 100, 300, 1e3, 3e3, 10e3, 30e3, 100e3}
)

// The big lock is fine if it keeps this share of its rival's throughput, and
// marginal down to the next.
const (
	fineShare     = 0.95
	marginalShare = 0.80
)

// share predicts the big lock's throughput over its rival's. The work is random,
// as cores that all work for the same time fall into step and never meet.
func (k kernel) share(rival string, cores int, work float64) float64 {
	load := k.load
	load.ClientWork, load.RandomWork = work, true
	return load.BigLock(cores) / model.Independent(k.trips[rival]+work, cores)
}

func (p *page) addVerdict(k kernel) {
	rival, against := fine, "fine's throughput"
	if k.trips[fine] == 0 {
		rival, against = bkl, "perfect scaling"
	}
	caption := append(k.caption(), "Cells: bkl as a share of "+against+". Blue is yes, amber marginal, red no.")
	chart := newChart("Is a big lock fine? Model: "+k.view.subject(), caption, "cores", "work between calls")
	var columns, rows []string
	enough := map[int]string{} // by cores, the work from which the big lock is fine
	for y, work := range verdictWork {
		rows = append(rows, duration(work)+" ")
		for x, cores := range verdictCores {
			share := math.Round(100*k.share(rival, cores, work)) / 100
			fill, letters := shade(share)
			chart.box(float64(x)-0.48, float64(y)-0.46, float64(x)+0.48, float64(y)+0.46, fill)
			chart.write(float64(x), float64(y)+0.03, centred(lettering(10, letters), text.YCenter), number(math.Round(100*share))+"%")
			if share < fineShare {
				delete(enough, cores)
			} else if enough[cores] == "" {
				enough[cores] = duration(work)
			}
		}
	}
	answer := table{Head: []string{"cores"}, Rows: [][]string{{"yes from"}}}
	for _, cores := range verdictCores {
		columns = append(columns, strconv.Itoa(cores))
		if cores != 3 && cores != 32 {
			answer.Head = append(answer.Head, strconv.Itoa(cores))
			answer.Rows[0] = append(answer.Rows[0], cmp.Or(enough[cores], absent))
		}
	}
	name(&chart.X, columns)
	name(&chart.Y, rows)
	chart.X.Width, chart.X.Tick.Color = 0, faint

	card := p.draw("verdict-"+k.view.slug(), chart)
	card.Table = &answer
	p.Verdicts = append(p.Verdicts, card)
}

// shade has the same colours as the key in the template.
func shade(share float64) (fill, letters color.Color) {
	switch {
	case share >= fineShare:
		return rgb(0xcfe8f7), ink
	case share >= marginalShare:
		return rgb(0xfbd98a), ink
	}
	return rgb(0xb5480c), color.White
}

func duration(nanoseconds float64) string {
	switch {
	case nanoseconds == 0:
		return "0"
	case nanoseconds < 1e3:
		return number(nanoseconds) + " ns"
	}
	return number(nanoseconds/1e3) + " µs"
}

// modelCores are the points of a model's curve.
var modelCores = []int{1, 2, 3, 4, 5, 6, 7, 8, 12, 16, 24, 32, 48, model.MaxCores}

// addModel draws the model's Figure 2. Both axes are logarithmic, so that perfect
// scaling is a straight line and the big lock's first cores can still be seen.
func (p *page) addModel(k kernel) {
	chart := newChart("Throughput by cores. Model: "+k.view.subject(), k.caption(), "cores", "million round trips a second")
	chart.Add(&plotter.Grid{Horizontal: gridLine})
	var bigLock []float64
	for _, lock := range k.view.locks() {
		if k.trips[lock] == 0 || !slices.Contains(knownLocks, lock) {
			continue
		}
		var line plotter.XYs
		for _, n := range modelCores {
			rate := model.Independent(k.trips[lock], n)
			if lock == bkl {
				rate = k.load.BigLock(n)
				bigLock = append(bigLock, rate)
			}
			line = append(line, plotter.XY{X: math.Log2(float64(n)), Y: math.Log10(1e3 * rate)})
		}
		chart.modelLine(lock, lookOf(lock).color, line)
	}
	chart.Y.Min, chart.Y.Max = math.Floor(chart.Y.Min), math.Floor(chart.Y.Max)+1
	chart.X.Tick.Marker, chart.Y.Tick.Marker = powers(2), powers(10)

	card := p.draw("model-"+k.view.slug(), chart)
	card.Notes = []string{fmt.Sprintf("Each entry holds the lock for %s ns and is outside it for %s ns. A cache line moves in %s ns. "+
		"The big lock levels off after %s, and peaks at %s one core's throughput.",
		number(k.load.Hold), number(k.load.Outside), number(k.load.Transfer),
		count(modelCores[model.LevelsOff(bigLock)], "core"), times(slices.Max(bigLock)/bigLock[0]))}
	p.Models = append(p.Models, card)
}

// powers labels an axis whose values are logarithms. The plot's own logarithmic
// scale misplaces the axis's name.
func powers(base float64) plot.Ticker {
	return plot.TickerFunc(func(low, high float64) (ticks []plot.Tick) {
		for exponent := math.Ceil(low); exponent <= high; exponent++ {
			ticks = append(ticks, plot.Tick{Value: exponent, Label: fmt.Sprintf("%.6g", math.Pow(base, exponent))})
		}
		return ticks
	})
}
