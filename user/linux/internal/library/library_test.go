//go:build linux && amd64

package library

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// The host's dynamic linker is the judge: it must find the exports, and fill in the imports.
func TestDynamicLinkerTakesIt(t *testing.T) {
	const jumpBytes = 6
	toData := DataAt - (codeAt + RoutineBytes + jumpBytes)
	l := Library{
		Name: "test.so",
		Exports: []Export{
			{"getppid", &[RoutineBytes]byte{0xb8, 42, 0, 0, 0, 0xc3}},                                // MOV EAX, 42; RET
			{"getpid", &[RoutineBytes]byte{0xff, 0x25, byte(toData), byte(toData >> 8), 0xff, 0xff}}, // JMP [the import]
		},
		Imports: []string{"getpagesize"},
	}
	var page [Bytes]byte
	l.Write(&page)
	path := filepath.Join(t.TempDir(), l.Name)
	if err := os.WriteFile(path, page[:], 0o755); err != nil {
		t.Fatal(err)
	}
	shell := exec.Command("/bin/sh", "-c", "echo $PPID $$")
	shell.Env = []string{"LD_PRELOAD=" + path}
	output, err := shell.CombinedOutput()
	if got := strings.TrimSpace(string(output)); err != nil || got != "42 4096" {
		t.Errorf("got %q, %v; want 42 4096", got, err)
	}
}

func TestHashIsTheOneThatGoExpectsOfAVDSO(t *testing.T) {
	if got := hash("LINUX_2.6"); got != 0x3ae75f6 {
		t.Errorf("got %#x", got)
	}
}
