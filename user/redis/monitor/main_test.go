//go:build linux

package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

func withPrograms(t *testing.T, rows string) monitor {
	t.Helper()
	folder := t.TempDir()
	if err := os.WriteFile(filepath.Join(folder, "programs"), []byte("name pid processes threads\n"+rows), 0o666); err != nil {
		t.Fatal(err)
	}
	return monitor(folder)
}

func TestKillEndsTheNamedProgram(t *testing.T) {
	child := exec.CommandContext(t.Context(), "sleep", "60")
	if err := child.Start(); err != nil {
		t.Fatal(err)
	}
	m := withPrograms(t, fmt.Sprintf("redis.1 %d 1 4\n", child.Process.Pid))
	if _, err := m.answer([]string{"kill", "redis.1"}); err != nil {
		t.Fatal(err)
	}
	if err := child.Wait(); err == nil || !strings.Contains(err.Error(), "killed") {
		t.Errorf("the program ended with %v", err)
	}
}

func TestAMistakeIsExplained(t *testing.T) {
	m := withPrograms(t, "redis.0 2000000000 0 0\n") // no process can have that number
	for line, want := range map[string]string{
		"kill redis":   `no program is called "redis"`,
		"kill redis.0": "not running",
		"kill":         "unknown command: type counters",
		"exit now":     "unknown command",
	} {
		if _, err := m.answer(strings.Fields(line)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", line, err, want)
		}
	}
}

func TestOnlyARedisWithItsHelperThreadsIsUp(t *testing.T) {
	programs, err := withPrograms(t, "stack.0 2 1 5\nredis.0 3 1 4\nredis.1 4 1 1\n").table("programs", "name")
	if got := listening(programs); got != 1 || err != nil {
		t.Errorf("got %d and %v, want 1", got, err)
	}
}
