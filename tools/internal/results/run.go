package results

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/perf/benchfmt"
)

const (
	maxLineBytes = 1000
	maxCores     = 1024
	maxValue     = 1e15
	minValue     = 1e-6 // unless it is 0
)

// A run is one line of results.
type run struct {
	Key
	units  []string
	values map[string]float64
}

// wholeUnit tells a unit from the start of one, and from the loader's first word
// after a reset in the middle of a line.
var wholeUnit = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9-]*/(op|s)$`)

// The units that a benchmark's line must have, and not as 0.
var requiredUnits = map[string][]string{
	PingPong:       {Nanoseconds, Throughput},
	HostedPingPong: {Nanoseconds, Throughput},
	HostedHold:     {Nanoseconds},
	Trace:          {"instructions/op"},
	RedisTrace:     {"instructions/op"},
	Redis:          {BusyTime}, // which comes last, so the line is whole
}

// parseRun reads a line that starts with "Benchmark". An error says what is
// wrong with the line.
func parseRun(reader *benchfmt.Reader, line string) (run, error) {
	switch {
	case len(line) > maxLineBytes:
		return run{}, errors.New("is too long")
	case strings.ContainsRune(line, stray):
		return run{}, errors.New("has stray bytes in it")
	}
	reader.Reset(strings.NewReader(line), "")
	reader.Scan()
	result, ok := reader.Result().(*benchfmt.Result)
	if !ok {
		return run{}, errors.New("is cut short, or has a number that cannot be read")
	}
	r := run{values: map[string]float64{}}
	if err := r.setName(result.Name); err != nil {
		return run{}, err
	}
	for _, value := range result.Values {
		if value.OrigUnit != "" { // benchfmt has turned nanoseconds into seconds
			value.Value, value.Unit = value.OrigValue, value.OrigUnit
		}
		switch {
		case !wholeUnit.MatchString(value.Unit) || slices.Contains(r.units, value.Unit):
			return run{}, errors.New("is cut short, or has a unit that cannot be read")
		case value.Value != 0 && !(value.Value >= minValue && value.Value <= maxValue):
			return run{}, errors.New("has a number that is out of range")
		}
		r.units, r.values[value.Unit] = append(r.units, value.Unit), value.Value
	}
	return r, r.check()
}

func (r *run) setName(name benchfmt.Name) error {
	// Name.Parts would take the end of "lock=mcs-2" for a value of GOMAXPROCS.
	parts := strings.Split(name.String(), "/")
	r.Benchmark = parts[0]
	var rest []string
	for _, part := range parts[1:] {
		key, value, _ := strings.Cut(part, "=")
		number, err := strconv.Atoi(value)
		switch {
		case key == "board":
			r.Board = value
		case key == "lock":
			r.Lock = value
		case key == "cores" && err == nil && number >= 1 && number <= maxCores:
			r.Cores = number
		case key == "think" && err == nil && number >= 0:
			r.Think = number
		case key == "cores" || key == "think":
			return fmt.Errorf("has an impossible value of %s", key)
		default:
			rest = append(rest, part)
		}
	}
	r.Rest = strings.Join(rest, " ")
	return nil
}

func (r *run) check() error {
	for _, unit := range requiredUnits[r.Benchmark] {
		if r.values[unit] == 0 {
			return fmt.Errorf("has no figure in %s", unit)
		}
	}
	if r.Benchmark != PingPong && r.Benchmark != HostedPingPong && r.Benchmark != Redis {
		return nil
	}
	if r.Lock == "" || r.Cores == 0 || r.Benchmark != HostedPingPong && r.Board == "" {
		return errors.New("has lost part of its name")
	}
	if r.Benchmark == Redis {
		if (r.values[Requests] == 0) != (r.values[Utilisation] == 0) {
			return fmt.Errorf("has a figure in only one of %s and %s", Requests, Utilisation)
		}
		return nil
	}
	// Each figure is the inverse of the other, so a lost digit shows. The slack
	// is for their rounding.
	time, rate := r.values[Nanoseconds], r.values[Throughput]
	if math.Abs(1e9/time-rate) > 1+rate*(0.001+0.005/time) {
		return fmt.Errorf("has figures in %s and %s that contradict each other", Nanoseconds, Throughput)
	}
	return nil
}
