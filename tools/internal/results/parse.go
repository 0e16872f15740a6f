package results

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/perf/benchfmt"
)

const (
	formatVersion = "1"

	// Limits for one file, which bound the size of the page.
	maxMachines = 16
	maxSeries   = 5000
	maxProblems = 8 // that are spelled out
)

// Each kind of line is recognised by how it goes on, and not by its first
// column. Whatever comes before is then passed over: a timestamp in any form, a
// prompt, or noise from a reset.
var (
	runStart    = regexp.MustCompile(`Benchmark[A-Z]\w*/`)
	bannerLine  = regexp.MustCompile(`biglock: board (\S+), lock (\S+), cores (\d{1,4}), (\d{1,9}) MiB free, clock (\d{1,6}) MHz`)
	bootingLine = regexp.MustCompile(`biglock: booting .*accel=(\S+)`)
	endLine     = regexp.MustCompile(`biglock: (?:exit (\d+)|panic: (.+)|cannot boot: (.+))`)
	settingLine = regexp.MustCompile(`(?:^|[^A-Za-z0-9-])(biglock-results|meter|accel|machine|date|goos|goarch|cpu|host-cores|qemu|go|method): +(.+)`)
)

var choices = map[string][]string{
	"meter":   {Instructions, WallClock, Hosted},
	"accel":   {KVM, Parallel, Interleaved, "none"},
	"machine": {Emulated, Hardware},
}

// A parser reads one file.
type parser struct {
	reader benchfmt.Reader
	line   int

	fromBench bool              // the file is not a log
	settings  map[string]string // the configuration lines in force
	boot      *boot             // in a log, the boot that has not yet ended
	booting   string            // the accelerator that "biglock run" announced for the next boot
	chatter   string            // the last line that meant nothing

	machines []*Machine
	series   map[*Machine]map[Key]*Series
	runs     int // apart from the user loop's, which are no use alone
	problems []string
}

// A boot is the part of a log from a banner to an exit.
type boot struct {
	Banner
	lock string
	line int
}

// parse returns the results in some text and what was wrong with it, or an
// error if there are no results to use.
func parse(text string) (machines []*Machine, warnings []string, err error) {
	p := parser{settings: map[string]string{}, series: map[*Machine]map[Key]*Series{}}
	for line := range strings.Lines(text) {
		p.line++
		if err := p.read(strings.Trim(line, " \n"+string(stray))); err != nil {
			return nil, nil, fmt.Errorf("line %d: %w", p.line, err)
		}
	}
	p.cutOff()
	if extra := len(p.problems) - maxProblems; extra > 0 {
		p.problems = append(p.problems[:maxProblems], fmt.Sprintf("%d more problems are not listed", extra))
	}
	if p.runs == 0 {
		return nil, nil, p.whyNone(text)
	}
	return p.machines, p.problems, nil
}

func (p *parser) whyNone(text string) error {
	switch {
	case strings.TrimSpace(text) == "":
		return errors.New("is empty: start the capture before you reset the board, and check the port and the cable")
	case len(p.problems) > 0:
		return fmt.Errorf("has no whole run: %s: run the benchmark again, up to \"biglock: exit 0\"", strings.Join(p.problems, "; "))
	case p.fromBench:
		return errors.New("is cut off before its first run: run biglock bench again")
	case strings.Contains(text, "biglock: exit 0"):
		return errors.New("shows a boot that ran no benchmark: boot an image of pingpong")
	case isNoise(text):
		return errors.New("is not text, as happens at the wrong baud rate: capture it again at 115200 baud, 8N1")
	}
	return errors.New("has no results and no \"biglock: board\" banner, so the kernel never started: check that the board boots the image")
}

func (p *parser) problem(format string, args ...any) {
	p.problems = append(p.problems, fmt.Sprintf(format, args...))
}

func (p *parser) read(line string) error {
	if strings.HasPrefix(line, "#") || line == "" {
		return nil
	}
	if match := bannerLine.FindStringSubmatch(line); match != nil {
		p.start(match)
	} else if at := runStart.FindStringIndex(line); at != nil {
		return p.result(line[at[0]:])
	} else if match := endLine.FindStringSubmatch(line); match != nil {
		p.end(excerpt(match[1]), excerpt(match[2]), excerpt(match[3]))
	} else if match := bootingLine.FindStringSubmatch(line); match != nil {
		p.booting = match[1]
	} else if match := settingLine.FindStringSubmatch(line); match != nil {
		return p.set(match[1], excerpt(match[2]))
	} else if strings.Contains(line, " "+Nanoseconds) {
		p.problem("line %d has lost its start, and is left out", p.line)
	} else {
		p.chatter = line
	}
	return nil
}

func (p *parser) set(key, value string) error {
	allowed, limited := choices[key]
	switch {
	case key == "biglock-results":
		if value != formatVersion {
			return fmt.Errorf("the results are in format %q, and this biglock reads format %s: use a newer biglock", value, formatVersion)
		}
		p.cutOff()
		p.fromBench, p.settings = true, map[string]string{}
	case limited && !slices.Contains(allowed, value):
		// The runs that follow must not pass for those of the last meter.
		if p.fromBench {
			p.settings[key] = "?"
			p.problem("line %d is cut short, or names an unknown %s, %q", p.line, key, value)
		}
	case limited || p.fromBench:
		p.settings[key] = value
	}
	return nil
}

func (p *parser) start(banner []string) {
	if p.fromBench {
		return
	}
	p.cutOff()
	number := func(i int) int {
		n, _ := strconv.Atoi(banner[i]) // the pattern allows only a few digits
		return n
	}
	p.boot = &boot{Banner{banner[1], number(3), number(4), number(5)}, banner[2], p.line}
	delete(p.settings, "machine") // each boot says that for itself
	if p.booting != "" {
		p.settings["accel"], p.booting = p.booting, ""
	}
}

func (p *parser) end(status, report, refusal string) {
	switch {
	case report != "":
		p.problem("the kernel panicked at line %d (%s)", p.line, report)
	case refusal != "":
		p.problem("the kernel refused to boot at line %d (%s)", p.line, refusal)
	case status != "0" && p.boot != nil:
		p.problem("the benchmark failed with status %s at line %d (%s)", status, p.line, excerpt(p.chatter))
	}
	p.boot, p.chatter = nil, ""
}

// cutOff notes a boot that never came to its end.
func (p *parser) cutOff() {
	if p.boot != nil {
		p.problem("the boot that starts at line %d is cut off at line %d, and only its whole runs count", p.boot.line, p.line)
	}
	p.boot = nil
}

func (p *parser) result(line string) error {
	r, err := parseRun(&p.reader, line)
	if err == nil {
		r.Meter, err = p.meter(r)
	}
	if err == nil && !p.fromBench {
		err = p.matchBoot(r)
	}
	if err != nil {
		p.problem("line %d %v, and is left out", p.line, err)
		return nil
	}
	return p.add(r)
}

// matchBoot checks a run in a log against its banner.
func (p *parser) matchBoot(r run) error {
	if r.Board == "" {
		return errors.New("names no board, and the file has no \"biglock-results\" line")
	}
	if p.boot == nil {
		p.problem("the results from line %d have no banner before them, so their machine is not known", p.line)
		p.boot = &boot{Banner{Board: r.Board}, r.Lock, p.line}
	}
	if r.Board != p.boot.Board || r.Lock != p.boot.lock || p.boot.Cores > 0 && r.Cores > p.boot.Cores {
		return fmt.Errorf("does not match the boot that starts at line %d", p.boot.line)
	}
	return nil
}

// meter works out a run's meter. The accelerator outranks what the guest says
// of itself, and nothing is taken for hardware without a line that says so.
func (p *parser) meter(r run) (Meter, error) {
	kind, accelerator, platform := p.settings["meter"], p.settings["accel"], p.settings["machine"]
	switch {
	case kind == "?" || accelerator == "?" || platform == "?" || kind == "" && p.fromBench:
		return Meter{}, errors.New("has no known meter")
	case kind == Hosted:
		return Meter{Kind: Hosted, Platform: Hardware}, nil
	case kind == Instructions || r.Benchmark == Trace:
		return Meter{Kind: Instructions, Platform: Emulated}, nil
	case accelerator == KVM:
		return Meter{WallClock, Hardware, KVM}, nil
	case accelerator == Parallel || accelerator == Interleaved:
		return Meter{WallClock, Emulated, accelerator}, nil
	}
	return Meter{Kind: WallClock, Platform: platform}, nil
}

func (p *parser) add(r run) error {
	machine := p.machine()
	series := p.series[machine][r.Key]
	if series == nil {
		series = &Series{Key: r.Key, Values: map[string][]float64{}}
		p.series[machine][r.Key], machine.Series = series, append(machine.Series, series)
	}
	if len(p.machines) > maxMachines || len(machine.Series) > maxSeries {
		return fmt.Errorf("the file is over the limit of %d machines, or of %d benchmarks for one: split it", maxMachines, maxSeries)
	}
	for _, unit := range r.units {
		if series.Values[unit] == nil {
			series.Units = append(series.Units, unit)
		}
		series.Values[unit] = append(series.Values[unit], r.values[unit])
	}
	if r.Benchmark != UserLoop {
		p.runs++
	}
	return nil
}

// machine returns the machine that the current line is from.
func (p *parser) machine() *Machine {
	s := p.settings
	host := Host{s["cpu"], s["host-cores"], s["goos"], s["goarch"], s["qemu"], s["go"], s["method"], s["date"]}
	var banner Banner
	if p.boot != nil {
		banner = p.boot.Banner
	}
	for _, machine := range p.machines {
		if machine.resembles(host, banner) && machine.Host.Date == host.Date {
			return machine
		}
	}
	machine := &Machine{Host: host, Banner: banner}
	p.machines, p.series[machine] = append(p.machines, machine), map[Key]*Series{}
	return machine
}
