package report

import (
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot/text"

	"biglock/tools/internal/results"
)

// paperOverhead is what each lock adds to a round trip on one core, as a share of
// the cost with none (sections 2.1 and 5.1.1).
var paperOverhead = map[string]map[string]float64{
	"pc":        {bkl: 0.10, fine: 0.30, rtm: 0.30},
	"sabrelite": {bkl: 0.20, fine: 0.60},
}

// The units of a trace.
const (
	allInstructions    = "instructions/op"
	userInstructions   = "user-instructions/op"
	lockedInstructions = "locked-instructions/op"
	lockBarriers       = "lock-barriers/op"
)

// costs is a view's round trips on one core: the paper's Figure 1.
type costs struct {
	locks []string
	of    map[string]results.Summary
	unit  string
	less  string // what has been taken off, if anything
}

func (v *view) costs() costs {
	c := costs{of: map[string]results.Summary{}, unit: "nanoseconds"}
	c.locks = slices.DeleteFunc(v.locks(), func(lock string) bool { return v.pingPong(lock, 1, 0) == nil })
	if len(c.locks) == 0 {
		return v.tracedCosts()
	}
	// All the bars must be of one kind, so one lock's gap holds for all.
	all := func(has func(lock string) bool) bool {
		return !slices.ContainsFunc(c.locks, func(lock string) bool { return !has(lock) })
	}
	unit := results.Nanoseconds
	if v.counts() {
		c.unit = "instructions"
	} else if v.isBoard() && all(func(lock string) bool { return v.pingPong(lock, 1, 0).Summary(results.Cycles).Mean > 0 }) {
		unit, c.unit = results.Cycles, "cycles"
	}
	trip := func(lock string) results.Summary { return v.pingPong(lock, 1, 0).Summary(unit) }
	loop := func(lock string) results.Summary {
		// A trace counts the real loop, where the benchmark times a likeness of it.
		if traced := v.find(results.Trace, lock, 0, 0).Summary(userInstructions); v.counts() && traced.Runs > 0 {
			return traced
		}
		return v.userLoop(lock).Summary(unit)
	}
	if all(func(lock string) bool { return loop(lock).Runs > 0 && loop(lock).Mean < trip(lock).Mean }) {
		c.less = "the user loop"
	}
	for _, lock := range c.locks {
		cost := trip(lock)
		if c.less != "" {
			cost.Mean, cost.Deviation = cost.Mean-loop(lock).Mean, math.Hypot(cost.Deviation, loop(lock).Deviation)
		}
		c.of[lock] = cost
	}
	return c
}

// tracedCosts stands in where there are traces and no runs.
func (v *view) tracedCosts() costs {
	c := costs{of: map[string]results.Summary{}, unit: "instructions", less: "all of user mode"}
	for _, lock := range v.locks() {
		trace := v.find(results.Trace, lock, 0, 0)
		cost := trace.Summary(allInstructions)
		if cost.Mean -= trace.Summary(userInstructions).Mean; cost.Mean > 0 {
			c.locks, c.of[lock] = append(c.locks, lock), cost
		}
	}
	return c
}

// overhead returns a lock's cost as a multiple of none's, if both are known.
func (c costs) overhead(lock string) (ratio, bool) {
	if lock == none || c.of[lock].Runs == 0 || c.of[none].Runs == 0 {
		return ratio{}, false
	}
	return ratioOf(c.of[lock], c.of[none]), true
}

// top returns how high the axis must reach. Emulated transactions would flatten
// all the other bars, so theirs is left to run off it.
func (c costs) top() float64 {
	var heights []float64
	for _, cost := range c.of {
		heights = append(heights, cost.Mean+cost.Deviation)
	}
	slices.Sort(heights)
	last := len(heights) - 1
	if last >= 2 && c.of[rtm].Mean > 3*heights[last-1] {
		return 1.35 * heights[last-1]
	}
	return 1.1 * heights[last]
}

// bar draws a cost under its figure. A bar that is off the scale is drawn broken.
func (c *chart) bar(x, halfWidth float64, cost results.Summary, fill color.Color) {
	top, height, label := c.Y.Max, cost.Mean+cost.Deviation, number(cost.Mean)
	if height <= top {
		c.box(x-halfWidth, 0, x+halfWidth, cost.Mean, fill)
		c.errorBar(x, cost.Mean, cost.Deviation, ink)
	} else {
		height, label = 0.92*top, label+" ↑"
		c.box(x-halfWidth, 0, x+halfWidth, 0.80*top, fill)
		c.box(x-halfWidth, 0.83*top, x+halfWidth, 0.86*top, fill)
		c.box(x-halfWidth, 0.89*top, x+halfWidth, height, fill)
	}
	c.write(x, height+0.02*top, centred(lettering(10, ink), text.YBottom), label)
}

func (p *page) addCost(v *view) {
	c := v.costs()
	if len(c.locks) == 0 {
		return
	}
	var notes []string
	axis := c.unit + ", less " + c.less
	if c.less == "" {
		axis = c.unit + ", with the user loop"
		notes = append(notes, "The user loop is included, as some lock has no usable figure for it.")
	}
	if v.hosted() {
		notes = append(notes, "This is the kernel's portable core alone. No trap or address-space switch dilutes a lock's share.")
	} else if !v.counts() && !v.isBoard() {
		notes = append(notes, "Under emulation, only the ratios of times mean anything.")
	}

	caption := v.caption()
	if c.of[rtm].Runs > 0 && v.meter.Platform == results.Emulated {
		caption = append(caption, "rtm is done in software here, and by the processor in the paper")
	}
	chart := newChart("Figure 1. One core's round trip: "+v.subject(), caption, "", axis)
	chart.rule(c.top(), number)
	numbers := table{Head: []string{"lock", c.unit, "runs", "over none", "paper"}}
	var labels []string
	for i, lock := range c.locks {
		x, cost, label := float64(i), c.of[lock], shorten(lock, 12)
		ours, theirs := absent, absent
		if overhead, ok := c.overhead(lock); ok {
			ours = change(overhead.value - 1)
			label += " " + ours
		}
		if share, ok := paperOverhead[v.platform()][lock]; ok {
			theirs = change(share)
			label += "\npaper " + theirs
		}
		chart.bar(x, min(0.3, 0.1*float64(len(c.locks))), cost, lookOf(lock).color)
		labels = append(labels, label)
		numbers.add(lock, spread(cost), number(float64(cost.Runs)), ours, theirs)
	}
	name(&chart.X, labels)

	card := p.draw("figure1-"+v.slug(), chart)
	card.Table, card.Notes = &numbers, notes
	p.Cost = append(p.Cost, card)
}
