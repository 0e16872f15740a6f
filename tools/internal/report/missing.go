package report

import (
	"fmt"
	"slices"
	"strings"

	"biglock/tools/internal/model"
	"biglock/tools/internal/results"
)

// addMissing says what the input lacks for a whole page, and how to get it.
func (p *page) addMissing(views []*view, kernels []kernel) {
	lacks := func(format string, args ...any) { p.Missing = append(p.Missing, fmt.Sprintf(format, args...)) }
	for _, board := range []string{"pc", "sabrelite"} {
		switch {
		case !slices.ContainsFunc(views, func(v *view) bool { return v.board == board }):
			lacks("Figures 1 and 2 have no results for the %s board: biglock bench measures both boards.", board)
			continue
		case !slices.ContainsFunc(views, func(v *view) bool { return v.board == board && v.isBoard() }):
			lacks("Nothing here is known to be from a real %s: boot pingpong -cores sweep on one, and add its serial log.", board)
		}
		if traceOf(views, board) == nil {
			lacks("There is no trace of bkl on %s, from which the model takes its hold time: add the results of biglock bench.", board)
		}
	}
	for _, v := range views {
		c := v.costs()
		if len(c.locks) == 0 {
			continue
		}
		where := fmt.Sprintf("%s (%s)", v.label(), v.place)
		gaps := slices.DeleteFunc(slices.Clone(knownLocks), func(lock string) bool {
			return slices.Contains(c.locks, lock) || lock == rtm && v.board == "sabrelite"
		})
		if len(gaps) > 0 {
			lacks("For %s, Figure 1 lacks %s: add a run of each on one core.", where, strings.Join(gaps, ", "))
		}
		if most := mostCores(v); (v.isBoard() || v.hosted()) && most <= model.PaperLevelsOff {
			lacks("For %s, the runs stop at %s: it takes %d to see the paper's plateau.", where, count(most, "core"), model.PaperLevelsOff+1)
		}
	}
	if !slices.ContainsFunc(kernels, func(k kernel) bool { return k.view.hosted() }) {
		lacks("There is no round trip and hold time of bkl from the hosted meter: biglock bench measures them.")
	}
}

// addMissingRedis does the same for Figures 3 and 4.
func (p *page) addMissingRedis(redis []*view) {
	hasLinux := func(v *view) bool { return slices.Contains(v.locks(), results.Linux) }
	switch {
	case len(redis) == 0:
		p.Missing = append(p.Missing, "There are no results for Figures 3 and 4: biglock bench redis measures them.")
		return
	case !slices.ContainsFunc(redis, hasLinux):
		p.Missing = append(p.Missing, "Redis has not been measured on Linux: biglock bench redis does that on pc.")
	}
	if len(p.RedisModels) == 0 {
		p.Missing = append(p.Missing, "The model has no rate of kernel entries under Redis: run biglock bench redis with bkl and the instructions meter.")
	}
}

func mostCores(v *view) int {
	most := 1
	for _, series := range v.scalingSeries() {
		most = max(most, series.Cores)
	}
	return most
}
