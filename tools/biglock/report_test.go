package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestReportWritesAPageAndItsPlotsOrNothing(t *testing.T) {
	const madeUp = "biglock: board pc, lock bkl, cores 1, 499 MiB free, clock 2000 MHz\nmachine: emulated\n" +
		"BenchmarkPingPong/board=pc/lock=bkl/cores=1 1000 1000.00 ns/op 1000000 trips/s\nbiglock: exit 0\n"
	t.Chdir(t.TempDir())
	for name, text := range map[string]string{"good.log": madeUp, "empty.log": ""} {
		if err := os.WriteFile(name, []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	for args, want := range map[string]string{
		"report":                       "no results given",
		"report good.log -o out":       "put flags first",
		"report good.log empty.log":    "empty.log: is empty",
		"report -o empty.log good.log": "choose another folder",
	} {
		if err := dispatch(t.Context(), strings.Fields(args)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("biglock %s gave %v, want an error that says %q", args, err, want)
		}
	}
	if err := dispatch(t.Context(), strings.Fields("report -o out good.log")); err != nil {
		t.Fatal(err)
	}
	files, _ := filepath.Glob("*/*") // the pattern is well formed
	if got := strings.Join(files, " "); got != "out/figure1-pc-emulated.svg out/report.html" {
		t.Errorf("the files are %s", got)
	}
}
