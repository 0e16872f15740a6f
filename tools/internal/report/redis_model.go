package report

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/plot/plotter"

	"biglock/tools/internal/model"
	"biglock/tools/internal/results"
)

// paperRedisCores is how many cores the paper finds the big lock fine for, under Redis (5.2).
const paperRedisCores = 8

// slowHold is the hold time of an entry that misses the fast path, as a multiple
// of one that takes it. docs/redis.md says where the number comes from.
const slowHold = 10

// A server is the model's inputs under Redis, in nanoseconds, from one core under bkl.
type server struct {
	view    *view
	entries model.Entries // as if all took the fast path
	basis   string
}

// serversOf finds what can be modelled. As for ping-pong, an emulator's times are
// never used, and instructions only if the board was not timed on hardware.
func serversOf(redis, others []*view) []server {
	var servers []server
	for _, v := range redis {
		timed := slices.ContainsFunc(servers, func(s server) bool { return s.view.isBoard() && s.view.board == v.board })
		if s, ok := serverOf(v, slices.Concat(redis, others)); ok && (v.isBoard() || v.counts() && !timed) {
			servers = append(servers, s)
		}
	}
	return servers
}

func serverOf(v *view, views []*view) (server, bool) {
	platform, known := model.Platforms[v.board]
	point, trace := redisPoint(v.redisPoints(results.Entries), bkl, 1), traceOf(views, v.board)
	if !known || point == nil || trace == nil {
		return server{}, false
	}
	s := server{view: v, basis: "one core's busy time on hardware, and a trace"}
	s.entries.Period = point.Summary(results.BusyTime).Mean / point.Summary(results.Entries).Mean
	if v.counts() {
		s.entries.Period /= platform.GHz
		s.basis = fmt.Sprintf("instructions, taken as one a cycle at %g GHz", platform.GHz)
	}
	s.entries.Hold = trace.Summary(lockedInstructions).Mean / 2 / platform.GHz // a round trip is two entries
	s.entries.Transfer = platform.Transfer
	return s, true
}

// addRedisModel says how far the big lock goes at Redis's rate of entries. Their
// hold time is not measured, so there is an answer for each end of its range.
func (p *page) addRedisModel(s server) {
	fast, slow := s.entries, s.entries
	slow.Hold *= slowHold
	caption := []string{"Meter: model, not a measurement", "Input: " + s.basis, "Machine: " + s.view.place,
		fmt.Sprintf("The big lock is fine from %.0f%% up", 100*fineShare)}
	chart := newChart("The big lock under Redis. Model: "+s.view.subject(), caption, "cores", "% of perfect scaling")
	chart.rule(100, number)
	answer := table{Head: []string{"if every entry takes", "hold", "bkl stops being fine"}}
	for i, entries := range []model.Entries{fast, slow} {
		path := []string{"fast path", "slow path"}[i]
		var line plotter.XYs
		for _, cores := range modelCores {
			line = append(line, plotter.XY{X: math.Log2(float64(cores)), Y: 100 * entries.Share(cores)})
		}
		chart.modelLine(path, lookOf([]string{none, bkl}[i]).color, line)
		answer.add("the "+path, duration(entries.Hold), stopsAt(entries.FineUpTo(fineShare)))
	}
	chart.X.Tick.Marker = powers(2)

	card := p.draw("redis-model-"+s.view.slug(), chart)
	card.Table = &answer
	card.Notes = []string{fmt.Sprintf("A busy core enters the kernel every %s, and every core is taken to be busy. The fast path's hold is "+
		"from a trace, and the slow path's is taken as %d times that. Redis's entries are of both kinds.", duration(fast.Period), slowHold)}
	p.RedisModels = append(p.RedisModels, card)

	best, worst, result := fast.FineUpTo(fineShare), slow.FineUpTo(fineShare), unclear
	if worst >= paperRedisCores {
		result = agrees
	} else if best < paperRedisCores {
		result = disagrees
	}
	ours := "it stops being fine " + stopsAt(worst)
	if best != worst {
		ours += " if entries are slow, and " + stopsAt(best) + " if they are fast"
	}
	p.Findings = append(p.Findings, finding{s.view.board + "; model, not a measurement; " + s.view.place,
		fmt.Sprintf("under Redis, the big lock is fine on %d cores, and likely beyond", paperRedisCores), ours, result})
}

func stopsAt(fineUpTo int) string {
	if fineUpTo == model.MaxCores {
		return "beyond " + count(model.MaxCores, "core")
	}
	return "at " + count(fineUpTo+1, "core")
}
