package report

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/aclements/go-moremath/stats"

	"biglock/tools/internal/results"
)

// absent fills a cell that has no figure.
const absent = "–"

// number shows at least three digits, with commas between thousands.
func number(x float64) string {
	places := 0
	switch size := math.Abs(x); {
	case x == math.Trunc(x):
	case size < 10:
		places = 2
	case size < 100:
		places = 1
	}
	whole, fraction, found := strings.Cut(strconv.FormatFloat(math.Abs(x), 'f', places, 64), ".")
	for at := len(whole) - 3; at > 0; at -= 3 {
		whole = whole[:at] + "," + whole[at:]
	}
	if x < 0 {
		whole = "−" + whole
	}
	if found {
		return whole + "." + fraction
	}
	return whole
}

// spread shows a mean and its standard deviation, unless that is next to nothing.
func spread(s results.Summary) string {
	switch {
	case s.Runs == 0:
		return absent
	case s.Deviation < 0.005:
		return number(s.Mean)
	}
	return number(s.Mean) + " ± " + number(s.Deviation)
}

// millions shows a large figure so that a row of them fits on a phone.
func millions(s results.Summary) string {
	switch {
	case s.Mean >= 1e6:
		return fmt.Sprintf("%.2f ± %.2f M", s.Mean/1e6, s.Deviation/1e6)
	case s.Mean >= 1e4:
		return fmt.Sprintf("%.1f ± %.1f k", s.Mean/1e3, s.Deviation/1e3)
	}
	return spread(s)
}

// change shows a share as a signed percentage.
func change(share float64) string {
	percent := math.Round(100 * share)
	if percent > 0 {
		return "+" + number(percent) + "%"
	}
	return number(percent) + "%"
}

func times(x float64) string { return fmt.Sprintf("%.2f×", x) }

func count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

func shorten(text string, limit int) string {
	if runes := []rune(text); len(runes) > limit {
		return string(runes[:limit-1]) + "…"
	}
	return text
}

// A ratio is one mean over another, and its range at about 95% confidence.
type ratio struct{ value, low, high float64 }

func ratioOf(a, b results.Summary) ratio {
	relative := func(s results.Summary) float64 {
		if s.Deviation == 0 {
			return 0
		}
		t := stats.InvCDF(stats.TDist{V: float64(s.Runs - 1)})(0.975)
		return t * s.Deviation / math.Sqrt(float64(s.Runs)) / s.Mean
	}
	value, factor := a.Mean/b.Mean, math.Exp(math.Hypot(relative(a), relative(b)))
	return ratio{value, value / factor, value * factor}
}
