package results

// Every figure in these tests is made up. None is a measurement.

import (
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"unicode"

	"golang.org/x/text/encoding"
	textunicode "golang.org/x/text/encoding/unicode"
)

const (
	banner   = "biglock: board sabrelite, lock bkl, cores 4, 1010 MiB free, clock 996 MHz\nmachine: hardware\n"
	userLoop = "BenchmarkUserLoop/board=sabrelite/lock=bkl/cores=1 1000 25.00 ns/op 24.90 cycles/op\n"
	pingPong = "BenchmarkPingPong/board=sabrelite/lock=bkl/cores=1 1250000 800.00 ns/op 1250000 trips/s 796.80 cycles/op\n" +
		"BenchmarkPingPong/board=sabrelite/lock=bkl/cores=1 1600000 625.00 ns/op 1600000 trips/s 622.50 cycles/op\n" +
		"BenchmarkPingPong/board=sabrelite/lock=bkl/cores=2/think=100 2500000 400.00 ns/op 2500000 trips/s 398.40 cycles/op\n"
	log     = banner + userLoop + pingPong + "biglock: exit 0\n"
	chatter = "\nU-Boot 2023.01 (Jan 01 2023 - 00:00:00 +0000)\nCPU:   Freescale i.MX6Q\ncpu: one\nmachine: Sabre\n" +
		"Hit any key to stop autoboot:  3 \b\b\b 0\nStarting kernel ...\n\n"
	bench = "biglock-results: 1\ncpu: Made-up CPU\nhost-cores: 2\n"
)

func read(t *testing.T, files ...string) *Set {
	t.Helper()
	var set Set
	for i, file := range files {
		if err := set.Add(fmt.Sprint("file", i), []byte(file)); err != nil {
			t.Fatal(err)
		}
	}
	return &set
}

func requireWarning(t *testing.T, set *Set, want string) {
	t.Helper()
	if !strings.Contains(strings.Join(set.Warnings, "\n"), want) {
		t.Errorf("no warning says %q: %q", want, set.Warnings)
	}
}

func TestALogGivesItsMachineMeterAndStatistics(t *testing.T) {
	set := read(t, log)
	machine := set.Machines[0]
	if len(set.Warnings) != 0 || machine.Name() != "4-core sabrelite, clock 996 MHz" || len(machine.Series) != 3 {
		t.Fatalf("got %q, %+v", set.Warnings, machine)
	}
	if want := (Key{Meter{Kind: WallClock, Platform: Hardware}, PingPong, "sabrelite", "bkl", 2, 100, ""}); machine.Series[2].Key != want {
		t.Errorf("got %+v, want %+v", machine.Series[2].Key, want)
	}
	if got := fmt.Sprintf("%.5v", machine.Series[1].Summary(Nanoseconds)); got != "{712.5 123.74 00002}" {
		t.Errorf("the mean, deviation and runs are %s", got)
	}
}

func TestALogReadsTheSameHoweverItWasCaptured(t *testing.T) {
	each := func(before, after string) string {
		return before + strings.ReplaceAll(strings.TrimSuffix(chatter+log, "\n"), "\n", after+before) + after
	}
	wide := func(order textunicode.Endianness, mark textunicode.BOMPolicy) string {
		text, err := encoding.ReplaceUnsupported(textunicode.UTF16(order, mark).NewEncoder()).String(each("", "\r\n"))
		if err != nil {
			t.Fatal(err)
		}
		return text
	}
	want := read(t, log)
	for name, text := range map[string]string{
		"chatter":           chatter + log + chatter,
		"CRLF":              each("", "\r\n"),
		"CR":                each("", "\r"),
		"CR CR LF":          each("", "\r\r\n"),
		"telnet":            each("", "\r\x00"),
		"no last newline":   strings.TrimSpace(log),
		"colours":           strings.ReplaceAll(each("\x1b[2K\x1b]0;title\a\x1b(B", "\x1b[0m\n"), "ns/op", "\x1b[1;31mns\x1b[m/op"),
		"minicom":           each("[2026-01-31 09:15:02.123] ", "\r\n"),
		"ts":                each("Jan 31 09:15:02 ", "\n"),
		"ts -s":             each("00:00:07 ", "\n"),
		"ISO 8601":          each("2026-01-31T09:15:02Z\t", "\n"),
		"dmesg":             each("[   12.345678] ", "\n"),
		"PuTTY":             "=~=~=~=~=~=~=~=~=~=~=~= PuTTY log 2026.01.31 09:15:02 =~=~=~=~=~=~=~=~=~=~=~=\r\n" + each("", "\r\n"),
		"stray bytes":       each("\x00\xff\xfe", "\x80\n"),
		"a commented run":   "# " + userLoop + log,
		"UTF-8 with a BOM":  "\xef\xbb\xbf" + log,
		"UTF-16LE":          wide(textunicode.LittleEndian, textunicode.IgnoreBOM),
		"UTF-16BE":          wide(textunicode.BigEndian, textunicode.IgnoreBOM),
		"UTF-16LE with BOM": wide(textunicode.LittleEndian, textunicode.UseBOM),
		"UTF-16BE with BOM": wide(textunicode.BigEndian, textunicode.UseBOM),
		"half of UTF-16":    wide(textunicode.LittleEndian, textunicode.UseBOM) + "U",
		"noise like a BOM":  "\xff\xfe" + log,
	} {
		var got Set
		if err := got.Add("file0", []byte(text)); err != nil || !reflect.DeepEqual(&got, want) {
			t.Errorf("%s: error %v, warnings %q, or other results", name, err, got.Warnings)
		}
	}
}

// requireOnlyTrueRuns fails if a set has a figure that the whole log has not.
func requireOnlyTrueRuns(t *testing.T, set, whole *Set, text string) {
	t.Helper()
	for _, machine := range set.Machines {
		for _, series := range machine.Series {
			known := whole.Machines[0].Series
			at := slices.IndexFunc(known, func(s *Series) bool { return s.Key == series.Key })
			for unit, values := range series.Values {
				if at < 0 || slices.ContainsFunc(values, func(v float64) bool { return !slices.Contains(known[at].Values[unit], v) }) {
					t.Fatalf("read %v %s for %+v from %q", values, unit, series.Key, text)
				}
			}
		}
	}
}

func TestALogCutAnywhereGivesNoWrongFigureAndSaysSo(t *testing.T) {
	whole := read(t, log)
	firstRun := strings.Index(log, "trips/s") + len("trips/s")
	for _, after := range []string{"", "\n", "U-Boot 2023.01\n", " U-Boot\n", "\xff\x00" + log} {
		for cut := strings.Index(log, "\n") + 1; cut < len(log)-2; cut++ {
			var set Set
			text := log[:cut] + after
			err := set.Add("log", []byte(text))
			requireOnlyTrueRuns(t, &set, whole, text)
			if !strings.Contains(fmt.Sprint(err, set.Warnings), "cut off") {
				t.Fatalf("error %v and warnings %q do not say that this is cut off: %q", err, set.Warnings, text)
			}
			if len(after) < 2 && (err == nil && cut < firstRun || err != nil && cut > firstRun+len(" 796.80 cycles/op")) {
				t.Fatalf("%q: the error is %v", text, err)
			}
		}
	}
}

func TestADamagedLineIsLeftOutWithAWarning(t *testing.T) {
	for damaged, want := range map[string]string{
		"8\xff0.00 ns/op 1250000": "line 4 has stray bytes",
		"80.00 ns/op 1250000":     "line 4 has figures in ns/op and trips/s that contradict",
		"800,00 ns/op 1250000":    "line 4 is cut short, or has a number",
		"NaN ns/op 1250000":       "line 4 has a number that is out of range",
		"-800.00 ns/op -1250000":  "line 4 has a number that is out of range",
		"800.00\n ns/op 1250000":  "line 4 is cut short",
		"0 ns/op 0":               "line 4 has no figure in ns/op",
	} {
		set := read(t, strings.Replace(log, "800.00 ns/op 1250000", damaged, 1))
		requireWarning(t, set, want)
		if got := set.Machines[0].Series[1].Values[Nanoseconds]; !slices.Equal(got, []float64{625}) {
			t.Errorf("%q: the runs are %v", damaged, got)
		}
	}
	requireWarning(t, read(t, strings.Replace(log, "lock=bkl/cores=2", "lock=bk/cores=2", 1)), "line 6 does not match the boot")
	requireWarning(t, read(t, strings.Replace(log, "BenchmarkUser", "", 1)), "line 3 has lost its start")
}

func TestAFileWithNoUsableRunIsRefusedWithTheCause(t *testing.T) {
	for _, test := range [][2]string{
		{"", "is empty"},
		{"\xff\xfe\r\x00\n\x00", "is empty"},
		{chatter, "the kernel never started"},
		{banner + userLoop, "is cut off at line 3"},
		{bench, "is cut off before its first run"},
		{banner + "biglock: panic: division by zero\n  core 1\n", "panicked at line 3 (division by zero)"},
		{chatter + "biglock: cannot boot: too little memory\nbiglock: exit 1\n", "refused to boot at line 9 (too little memory)"},
		{banner + "pingpong: unknown flag -x\nbiglock: exit 2\n", "status 2 at line 4 (pingpong: unknown flag -x)"},
		{banner + "PASS\nbiglock: exit 0\n", "ran no benchmark"},
		{strings.Repeat("\x80\xf8x\x00\xe6~\x1e\x98f\xfe", 40), "wrong baud rate"},
		{"biglock-results: 2\n" + log, `format "2", and this biglock reads format 1`},
		{bench + "meter: sundial\n" + pingPong, `unknown meter, "sundial"`},
		{"\x1f\x8b\x08\x00", "is compressed"},
		{"\x7fELF" + log, "boot image"},
		{log + strings.Join(strings.Split(log, ""), "\x00"), "partly in UTF-16"},
		{log + strings.Repeat("\n", MaxFileBytes), "over the limit of 32 MiB"},
	} {
		var set Set
		err := set.Add("board.log", []byte(test[0]))
		if err == nil || !strings.HasPrefix(err.Error(), "board.log: ") || !strings.Contains(err.Error(), test[1]) || len(set.Machines) > 0 {
			t.Errorf("got %v, want an error that says %q", err, test[1])
		}
	}
}

func TestRunsBeforeAPanicOrAfterALateStartAreKeptWithAWarning(t *testing.T) {
	requireWarning(t, read(t, banner+pingPong+"biglock: panic: kernel stack overflow\n"), "panicked at line 6")
	late := read(t, pingPong+"biglock: exit 0\n")
	requireWarning(t, late, "no banner")
	if meter := late.Machines[0].Series[0].Meter; meter.Platform != "" || meter.Scales() {
		t.Errorf("with no banner, the meter is %+v", meter)
	}
}

func TestOnlyRunsFromOneFileAndMachineArePooled(t *testing.T) {
	fine := strings.NewReplacer("bkl", "fine", "996 MHz", "995 MHz", "1010 MiB", "1009 MiB").Replace(log)
	thinking := strings.NewReplacer("think=100", "think=5", "cores=1 1250", "cores=3 1250", "cores=1 1600", "cores=3 1600").Replace(log)
	for name, test := range map[string]struct {
		files []string
		runs  string // of each series, on each machine
	}{
		"two boots of a board":    {[]string{log + chatter + log}, "[[2 4 2]]"},
		"two boards in a log":     {[]string{log + strings.Replace(log, "996", "792", 1)}, "[[1 2 1] [1 2 1]]"},
		"a board and an emulator": {[]string{log + strings.Replace(log, "hardware", "emulated", 1)}, "[[1 2 1 1 2 1]]"},
		"a log for each lock":     {[]string{log, fine}, "[[1 2 1 1 2 1]]"},
		"a log with other flags":  {[]string{log, thinking}, "[[1 2 1 2 1]]"},
		"two logs of one lock":    {[]string{log, chatter + log}, "[[1 2 1] [1 2 1]]"},
		"two hosts in a file":     {[]string{bench + "meter: wall-clock\n" + log + "cpu: Other\n" + log}, "[[1 2 1] [1 2 1]]"},
		"two meters in a file":    {[]string{bench + "meter: wall-clock\n" + log + "meter: instructions\n" + log}, "[[1 2 1 1 2 1]]"},
	} {
		var runs [][]int
		for i, machine := range read(t, test.files...).Machines {
			runs = append(runs, nil)
			for _, series := range machine.Series {
				runs[i] = append(runs[i], series.Summary(Nanoseconds).Runs)
			}
		}
		if fmt.Sprint(runs) != test.runs {
			t.Errorf("%s: the runs are %v, want %s", name, runs, test.runs)
		}
	}
}

func TestTheAcceleratorOutranksWhatTheGuestSays(t *testing.T) {
	for text, want := range map[string]Meter{
		bench + "meter: wall-clock\naccel: kvm\nmachine: emulated\n" + pingPong:    {WallClock, Hardware, KVM},
		bench + "meter: wall-clock\naccel: tcg,thread=single\n" + log:              {WallClock, Emulated, Interleaved},
		bench + "meter: instructions\naccel: tcg,thread=single\n" + log:            {Instructions, Emulated, ""},
		"biglock: booting board=sabrelite mem=1024 accel=tcg,thread=multi\n" + log: {WallClock, Emulated, Parallel},
	} {
		if got := read(t, text).Machines[0].Series[0].Meter; got != want {
			t.Errorf("got %+v, want %+v, from %q", got, want, text)
		}
	}
}

func TestAFolderGivesItsUsableFilesOnceEach(t *testing.T) {
	folder := t.TempDir()
	if _, err := Load(folder); err == nil || !strings.Contains(err.Error(), "holds no results") {
		t.Errorf("an empty folder gave %v", err)
	}
	for name, text := range map[string]string{"a.log": log, "b.log": log, "empty.txt": "", "report.html": "", ".hidden": ""} {
		if err := os.WriteFile(filepath.Join(folder, name), []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	set, err := Load(folder)
	if err != nil || len(set.Machines) != 1 || len(set.Warnings) != 2 {
		t.Fatalf("got %+v, %v", set, err)
	}
	requireWarning(t, set, "b.log: is the same as")
	requireWarning(t, set, "empty.txt: is empty")
	for name, want := range map[string]string{"empty.txt": "is empty", "absent": "no such file"} {
		if _, err := Load(folder, filepath.Join(folder, name)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("naming %s gave %v", name, err)
		}
	}
}

func FuzzAnyFileGivesSoundFiguresOrAPrintableError(f *testing.F) {
	f.Add([]byte(chatter + log))
	f.Add([]byte(bench + "meter: hosted\nBenchmarkHosted/lock=bkl/cores=2 5 100 ns/op 10000000 trips/s\n"))
	f.Add([]byte(strings.Join(strings.Split(banner+"\x1b[0mbiglock: panic: x\r", ""), "\x00")))
	f.Fuzz(func(t *testing.T, data []byte) {
		var set Set
		err := set.Add("fuzz", data)
		if (err == nil) == (len(set.Machines) == 0) {
			t.Fatalf("error %v with %d machines", err, len(set.Machines))
		}
		text := fmt.Sprint(err, set.Warnings)
		for _, machine := range set.Machines {
			text += fmt.Sprint(machine.Host, machine.Banner)
			for _, series := range machine.Series {
				text += fmt.Sprint(series.Key, series.Units)
				for _, unit := range series.Units {
					if s := series.Summary(unit); s.Runs == 0 || !(s.Mean >= 0 && s.Mean <= maxValue && s.Deviation >= 0) {
						t.Fatalf("%+v has %+v in %s", series.Key, s, unit)
					}
				}
			}
		}
		if strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsPrint(r) }) {
			t.Fatalf("unprintable text: %q", text)
		}
	})
}
