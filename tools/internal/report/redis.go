package report

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/aclements/go-moremath/stats"
	"gonum.org/v1/plot/plotter"

	"biglock/tools/internal/results"
)

// separateRedis splits views into those of Redis and those of all else, so that
// Linux is never taken for one of ping-pong's locks.
func separateRedis(all []*view) (others, redis []*view) {
	isRedis := func(s *results.Series) bool {
		return s.Benchmark == results.Redis && (s.Rest == "" || crowded(s)) || s.Benchmark == results.RedisTrace
	}
	for _, v := range all {
		other, ofRedis := *v, *v
		if other.series = v.those(func(s *results.Series) bool { return !isRedis(s) }); len(other.series) > 0 {
			others = append(others, &other)
		}
		if ofRedis.series = v.those(isRedis); len(ofRedis.series) > 0 {
			redis = append(redis, &ofRedis)
		}
	}
	return others, redis
}

func crowded(s *results.Series) bool { return s.Rest == results.Crowded }

// redisPoints returns the series that have a figure in a unit, by cores and then by lock.
func (v *view) redisPoints(unit string) []*results.Series {
	points := v.those(func(s *results.Series) bool { return s.Benchmark == results.Redis && s.Summary(unit).Mean > 0 })
	locks := locksOf(points)
	slices.SortStableFunc(points, func(a, b *results.Series) int {
		return len(locks)*(a.Cores-b.Cores) + slices.Index(locks, a.Lock) - slices.Index(locks, b.Lock)
	})
	return points
}

// redisPoint returns one of some points, or nil.
func redisPoint(points []*results.Series, lock string, cores int) *results.Series {
	if at := slices.IndexFunc(points, func(s *results.Series) bool { return s.Lock == lock && s.Cores == cores }); at >= 0 {
		return points[at]
	}
	return nil
}

// A redisFigure is one of the paper's two.
type redisFigure struct {
	number int
	title  string
	claim  string // the paper's
	of     func(*results.Series) results.Summary
}

var (
	figure3 = redisFigure{3, "Redis throughput", "Redis's throughput does not depend on the lock", throughput}
	figure4 = redisFigure{4, "Throughput ÷ mean utilisation", "for its processor time, Redis does as well under bkl as under fine", normalised}
)

func throughput(s *results.Series) results.Summary { return s.Summary(results.Requests) }

// normalised is the throughput that the cores would give if they were never idle.
// The division is done run by run. The parser has seen that each has both figures.
func normalised(s *results.Series) results.Summary {
	var values []float64
	rates, busy := s.Values[results.Requests], s.Values[results.Utilisation]
	for i := range min(len(rates), len(busy)) {
		if busy[i] > 0 {
			values = append(values, rates[i]/(busy[i]/1000))
		}
	}
	if len(values) == 0 {
		return results.Summary{}
	}
	return results.Summary{Mean: stats.Mean(values), Deviation: stats.StdDev(values), Runs: len(values)}
}

// addRedis adds the paper's Figures 3 and 4, or the instructions for each request.
func (p *page) addRedis(v *view) {
	if v.counts() {
		p.addRedisInstructions(v)
		return
	}
	points := slices.DeleteFunc(v.redisPoints(results.Requests), func(s *results.Series) bool { return normalised(s).Mean == 0 })
	if len(points) == 0 {
		return
	}
	cards := []card{p.drawRedis(v, figure3, points), p.drawRedis(v, figure4, points)}
	if v.meter.Scales() {
		p.Redis = append(p.Redis, cards...)
		p.judgeRedis(v, points)
	} else {
		p.RedisInTurns = append(p.RedisInTurns, cards...)
	}
	p.RedisDetails = append(p.RedisDetails, card{
		Title: v.label(), Source: v.source(), Table: redisTable(points),
		Notes: []string{"Latencies are in ms, and are the mean of the runs' percentiles. Entries to the kernel are for each request. " +
			"“Waited” is how often a core had to wait for a lock, for each entry. * marks a host with too few cores."},
	})
}

func (p *page) drawRedis(v *view, figure redisFigure, points []*results.Series) card {
	top := 0.0
	for _, s := range points {
		top = max(top, figure.of(s).Mean+figure.of(s).Deviation)
	}
	scale, axis := scaleFor(top, "requests")
	caption, file := v.caption(), fmt.Sprintf("figure%d-%s", figure.number, v.slug())
	if !v.meter.Scales() {
		caption, file = append(caption, "Not scaling: these cores may have run in turns, so the points are not joined"), file+"-in-turns"
	}
	if slices.ContainsFunc(points, crowded) {
		caption = append(caption, "Shaded: the host has too few cores for the guest and the generators")
	}
	chart := newChart(fmt.Sprintf("Figure %d. %s: %s", figure.number, figure.title, v.subject()), caption, "cores", axis)
	chart.shadeCrowded(points)
	chart.rule(1.02*top/scale, number)

	locks := locksOf(points)
	for i, lock := range locks {
		// The locks stand side by side, as their figures may well be the same.
		shift := 0.24 * (float64(i+1)/float64(len(locks)+1) - 0.5)
		var line plotter.XYs
		for _, s := range points {
			if value := figure.of(s); s.Lock == lock {
				line = append(line, plotter.XY{X: float64(s.Cores) + shift, Y: value.Mean / scale})
				chart.errorBar(float64(s.Cores)+shift, value.Mean/scale, value.Deviation/scale, lookOf(lock).color)
			}
		}
		if v.meter.Scales() {
			chart.line(lock, line)
		} else {
			chart.dots(lock, line)
		}
	}
	chart.countCores(points[0].Cores, points[len(points)-1].Cores, 0.5)

	card := p.draw(file, chart)
	card.Table, card.Notes = figure.table(points), scatterNotes(points, results.Requests)
	if v.meter.Platform != results.Hardware {
		card.Notes = append(card.Notes, "Under emulation, only the ratios of rates mean anything.")
	}
	return card
}

// shadeCrowded puts a band behind each number of cores that the host was too small for.
func (c *chart) shadeCrowded(points []*results.Series) {
	if at := slices.IndexFunc(points, crowded); at >= 0 {
		c.band(float64(points[at].Cores)-0.5, float64(points[len(points)-1].Cores)+0.5, rgb(0xfff3d6))
	}
}

func coresCell(s *results.Series) string {
	if crowded(s) {
		return strconv.Itoa(s.Cores) + "*"
	}
	return strconv.Itoa(s.Cores)
}

// table has the means, with a row for each number of cores.
func (figure redisFigure) table(points []*results.Series) *table {
	locks := locksOf(points)
	t := table{Head: append([]string{"cores"}, locks...)}
	for i, first := range points {
		if i > 0 && points[i-1].Cores == first.Cores {
			continue
		}
		cells := []string{coresCell(first)}
		for _, lock := range locks {
			cell := absent
			if s := redisPoint(points, lock, first.Cores); s != nil {
				cell = number(figure.of(s).Mean)
			}
			cells = append(cells, cell)
		}
		t.add(cells...)
	}
	return &t
}

// scaled shows a series' mean in another unit, if it has one.
func scaled(s *results.Series, unit string, factor float64) string {
	if s.Summary(unit).Runs == 0 {
		return absent
	}
	return number(factor * s.Summary(unit).Mean)
}

func redisTable(points []*results.Series) *table {
	t := table{Head: []string{"cores", "lock", "requests/s", "p50", "p99", "p99.9", "entries", "waited", "% busy, by core"}}
	for _, s := range points {
		waited := absent
		if entries := s.Summary(results.Entries).Mean; entries > 0 && s.Summary(results.Contended).Runs > 0 {
			waited = scaled(s, results.Contended, 100/entries) + "%"
		}
		var busy []string
		for core := 0; s.Summary(results.CoreUtilisation(core)).Runs > 0; core++ {
			busy = append(busy, fmt.Sprintf("%.0f", s.Summary(results.CoreUtilisation(core)).Mean/10))
		}
		t.add(coresCell(s), s.Lock, millions(throughput(s)), scaled(s, "p50-ns/op", 1e-6), scaled(s, "p99-ns/op", 1e-6),
			scaled(s, "p999-ns/op", 1e-6), scaled(s, results.Entries, 1), waited, strings.Join(busy, " "))
	}
	return &t
}

func (p *page) addRedisInstructions(v *view) {
	points := v.redisPoints(results.BusyTime)
	if len(points) == 0 {
		return
	}
	t := table{Head: []string{"lock", "instructions", "÷ linux", "entries", "Linux calls"}}
	for _, s := range points {
		cost, against := s.Summary(results.BusyTime), absent
		if linux := redisPoint(points, results.Linux, s.Cores); linux != nil {
			against = times(cost.Mean / linux.Summary(results.BusyTime).Mean)
		}
		t.add(s.Lock, spread(cost), against, scaled(s, results.Entries, 1), scaled(s, "linux-calls/op", 1))
	}
	p.RedisCosts = append(p.RedisCosts, card{
		Title: v.subject() + ": one request, on one core", Source: v.source(), Table: &t,
		Notes: []string{"All that the guest executes is counted: Redis, the network stack, the driver and the kernel."},
	})
}

// judgeRedis compares bkl with fine on as many cores as the host had room for. A
// host that had room for only one, or for none, cannot settle a claim about several.
func (p *page) judgeRedis(v *view, points []*results.Series) {
	var ours, theirs *results.Series
	for _, s := range points {
		rival := redisPoint(points, fine, s.Cores)
		if s.Lock == bkl && rival != nil && (ours == nil || ours.Cores == 1 || !crowded(s)) {
			ours, theirs = s, rival
		}
	}
	if ours == nil {
		return
	}
	for _, figure := range []redisFigure{figure3, figure4} {
		r := ratioOf(figure.of(ours), figure.of(theirs))
		text, result := "bkl has "+times(r.value)+" fine's on "+count(ours.Cores, "core"), r.within(1-sameThroughput, 1+sameThroughput)
		if crowded(ours) {
			text += ", but the host has too few cores"
		}
		if crowded(ours) || ours.Cores == 1 {
			result = unclear
		}
		p.Findings = append(p.Findings, finding{v.board + "; " + v.meterName() + "; " + v.place, figure.claim, text, result})
	}
}
