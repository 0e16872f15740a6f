package report

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"biglock/tools/internal/results"
)

// addTables lists whatever the two figures do not show.
func (p *page) addTables(v *view) {
	if work := v.those(func(s *results.Series) bool { return v.isPingPong(s) && s.Think > 0 }); len(work) > 0 {
		card := card{Title: v.subject() + ": round trips a second", Source: v.source(), Table: v.workTable(work)}
		if v.meter.Scales() {
			p.Work = append(p.Work, card)
		} else {
			p.NotScaling = append(p.NotScaling, card)
		}
	}
	if rest := v.those(func(s *results.Series) bool { return !v.isPingPong(s) }); len(rest) > 0 {
		card := card{Title: v.label(), Source: v.source(), Table: v.furtherTable(rest)}
		if v.meter.Accelerator == results.Interleaved {
			card.Notes = []string{"These cores ran in turns, so the figures do not show scaling."}
		}
		if v.counts() || v.meter.Platform == results.Hardware {
			p.Further = append(p.Further, card)
		} else {
			p.Emulated = append(p.Emulated, card)
		}
	}
}

// compareSeries orders series by all but their lock.
func compareSeries(a, b *results.Series) int {
	return cmp.Or(cmp.Compare(a.Benchmark, b.Benchmark), slices.CompareFunc(strings.Fields(a.Rest), strings.Fields(b.Rest), compareParts),
		cmp.Compare(a.Cores, b.Cores), cmp.Compare(a.Think, b.Think))
}

// compareParts puts words=8 ahead of words=64.
func compareParts(a, b string) int {
	stem := func(part string) string { return strings.TrimRight(part, "0123456789") }
	return cmp.Or(cmp.Compare(stem(a), stem(b)), len(a)-len(b), cmp.Compare(a, b))
}

// rowsOf groups the series that differ only in their lock.
func rowsOf(series []*results.Series) []map[string]*results.Series {
	slices.SortFunc(series, compareSeries)
	var rows []map[string]*results.Series
	for i, s := range series {
		if i == 0 || compareSeries(s, series[i-1]) != 0 {
			rows = append(rows, map[string]*results.Series{})
		}
		rows[len(rows)-1][s.Lock] = s
	}
	return rows
}

// first returns a row's series for the first lock that has one.
func first(row map[string]*results.Series, locks []string) *results.Series {
	return row[locks[slices.IndexFunc(locks, func(lock string) bool { return row[lock] != nil })]]
}

func (v *view) workTable(series []*results.Series) *table {
	locks := locksOf(series)
	t := table{Head: append([]string{"cores", "think", "bkl ÷ fine"}, locks...)}
	for _, row := range rowsOf(series) {
		key := first(row, locks)
		share := absent
		if row[bkl] != nil && row[fine] != nil {
			share = fmt.Sprintf("%.0f%%", 100*row[bkl].Summary(results.Throughput).Mean/row[fine].Summary(results.Throughput).Mean)
		}
		cells := []string{strconv.Itoa(key.Cores), number(float64(key.Think)), share}
		for _, lock := range locks {
			cells = append(cells, millions(row[lock].Summary(results.Throughput)))
		}
		t.add(cells...)
	}
	return &t
}

func (v *view) furtherTable(series []*results.Series) *table {
	locks := locksOf(series)
	t := table{Head: append([]string{"benchmark", "unit"}, locks...)}
	for _, row := range rowsOf(series) {
		var units []string
		for _, lock := range locks {
			if row[lock] != nil {
				units = append(units, row[lock].Units...)
			}
		}
		for i, unit := range units {
			if slices.Index(units, unit) < i {
				continue
			}
			cells := []string{title(first(row, locks)), strings.TrimSuffix(unit, "/op")}
			if v.counts() && unit == results.Nanoseconds {
				cells[1] = "instructions"
			}
			for _, lock := range locks {
				cells = append(cells, spread(row[lock].Summary(unit)))
			}
			t.add(cells...)
		}
	}
	return &t
}

func title(s *results.Series) string {
	text := s.Benchmark + " " + s.Rest
	if s.Cores > 1 {
		text += " cores=" + strconv.Itoa(s.Cores)
	}
	if s.Think > 0 {
		text += " think=" + strconv.Itoa(s.Think)
	}
	return strings.Join(strings.Fields(text), " ")
}
