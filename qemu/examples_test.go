//go:build linux

package qemu_test

import (
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

func TestHelloRunsOnAllCoresIn128MiB(t *testing.T) {
	for board, want := range map[string]string{"pc": "hello from 4 amd64 cores\n", "sabrelite": "hello from 4 arm cores\n"} {
		t.Run(board, func(t *testing.T) {
			biglock(t, "run", "-board", board, "-cores", "4", "-mem", "128", "./examples/hello").expect(t, 0, want)
		})
	}
}

// The tutorial's steps, in a module outside the checkout.
func TestExamplesRunFromAUsersModule(t *testing.T) {
	program, folder := checkoutsBiglock(t), t.TempDir()
	if err := os.CopyFS(folder, os.DirFS(filepath.Join(checkout, "examples"))); err != nil {
		t.Fatal(err)
	}
	shell(t, folder, "go mod init example.com/tour")
	invocation{program: program, folder: folder, args: []string{"init"}}.run(t).expect(t, 0)
	shell(t, folder, `sed '/^.channel/,$d' adder/adder.toml >adder/apart.toml`)

	for _, board := range boards {
		t.Run(board, func(t *testing.T) {
			run := func(system string) outcome {
				return invocation{program: program, folder: folder, args: []string{"run", "-board", board, "-cores", "2", system}}.run(t)
			}
			run("./hello").expect(t, 0, "hello from 2 ")
			run("adder/adder.toml").expect(t, 0, "20 + 22 = 42\n")
			run("adder/apart.toml").expect(t, 1, `channel "sums": the system file does not give it to this program`)

			driver := run("driver/driver.toml")
			driver.expect(t, 0, "the ticker has a bug", "tick 1\n", "tick 10\n")
			if restarts := strings.Count(driver.stdout, "biglock: ticker: exit status 2, restarting\n"); restarts < 2 {
				t.Errorf("ten ticks take two restarts, and there were %d: %v", restarts, driver)
			}
		})
	}
}

func TestTutorialQuotesTheExamples(t *testing.T) {
	var sources string
	err := filepath.WalkDir(filepath.Join(checkout, "examples"), func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			sources += string(readFile(t, name))
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	tutorial := string(readFile(t, filepath.Join(checkout, "docs/tutorial.md")))
	blocks := regexp.MustCompile("(?s)```(?:go|toml)\n(.*?)```").FindAllStringSubmatch(tutorial, -1)
	if len(blocks) == 0 {
		t.Fatal("the tutorial has no code")
	}
	for _, block := range blocks {
		if !strings.Contains(sources, block[1]) {
			t.Errorf("no example has this:\n%s", block[1])
		}
	}
}
