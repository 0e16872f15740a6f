// Each runs test binaries one after another, as go test would, so that many can
// share one boot. Each argument is the path of one, in its package's folder.
package main

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"time"
)

func main() {
	status := 0
	for _, binary := range os.Args[1:] {
		command := exec.Command(binary, "-test.short", "-test.v", "-test.timeout=4m")
		command.Dir = filepath.Dir(binary)
		start, verdict := time.Now(), "ok"
		output, err := command.CombinedOutput()
		if err != nil {
			status, verdict = 1, "FAIL"
			showFailures(string(output))
			fmt.Println(err)
		}
		count := func(result string) int { return bytes.Count(output, []byte("\n--- "+result)) }
		fmt.Printf("%s %s: %d passed, %d skipped, %d failed, %.1fs\n",
			verdict, command.Dir, count("PASS"), count("SKIP"), count("FAIL"), time.Since(start).Seconds())
	}
	os.Exit(status)
}

// heading matches a line that says whose output follows, or how a test ended.
var heading = regexp.MustCompile(`^ *(?:=== \w+|--- (PASS|SKIP|FAIL):) +(\S+)`)

// showFailures leaves out the output of the tests that passed or were skipped.
func showFailures(output string) {
	type line struct{ test, text string }
	var lines []line
	test, well := "", map[string]bool{}
	for text := range strings.Lines(output) {
		switch match := heading.FindStringSubmatch(text); {
		case match == nil:
			lines = append(lines, line{test, text})
		case match[1] == "":
			test = match[2]
		case match[1] == "FAIL":
			test, lines = "", append(lines, line{"", text})
		default:
			test, well[match[2]] = "", true
		}
	}
	for _, l := range lines {
		if !well[l.test] {
			fmt.Print(l.text)
		}
	}
}
