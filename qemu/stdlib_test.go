//go:build linux

package qemu_test

import (
	"fmt"
	"path"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// standardGroups are the standard packages whose tests run in the guest, a
// group to a boot. Between them they use threads, timers, signals, files,
// sockets and child processes.
var standardGroups = []struct {
	name, cores string
	packages    []string
}{
	{"processes", "2", []string{"os", "os/exec", "os/signal"}},
	{"others", "2", []string{
		"sync", "context", "io", "io/fs", "io/ioutil", "path/filepath", "bufio", "log", "errors", "text/tabwriter",
		"internal/singleflight", "unique", "weak", "testing/fstest", "testing/iotest", "encoding/csv", "container/list",
	}},
	// Given a second core, TestLongAdjustTimers wants a million timers in a minute.
	// That is a test of the emulator's speed, and an emulated ARM is too slow for it.
	{"time", "1", []string{"time"}},
}

// goFor starts a go command that builds for a board.
func goFor(board string) string {
	return "GOOS=linux GOARM=7 CGO_ENABLED=0 GOARCH=" + map[string]string{"pc": "amd64", "sabrelite": "arm"}[board] + " go"
}

// buildTests links test binaries for a board, and returns their folder.
func buildTests(t *testing.T, board string, packages ...string) string {
	t.Helper()
	folder := t.TempDir()
	shell(t, checkout, goFor(board)+` test -c -vet=off -ldflags=-s -o "$1/" $2`, folder, strings.Join(packages, " "))
	return folder
}

// standardSystem writes a system file that gives each package's tests what they
// find on a Linux machine with Go: their source folder, and a few other files.
func standardSystem(t *testing.T, board string, packages []string) string {
	t.Helper()
	goroot := strings.TrimSpace(shell(t, checkout, "go env GOROOT"))
	runner, err := filepath.Abs(filepath.Join(checkout, "user/conformance/each"))
	if err != nil {
		t.Fatal(err)
	}
	folder := buildTests(t, board, packages...)
	shell(t, checkout, goFor(board)+` build -ldflags=-s -o "$1/usr/bin/" github.com/u-root/u-root/cmds/core/pwd`, folder)
	shell(t, folder, `goroot=$1 runner=$2
		mkdir -p go/lib/time go/src/unicode/utf16 go/src/unicode/utf8 etc
		cp "$goroot/lib/time/zoneinfo.zip" go/lib/time
		echo 'root:x:0:0:root:/:/bin/sh' >etc/passwd
		echo 'root:x:0:' >etc/group
		echo '127.0.0.1 localhost' >etc/hosts
		for package in $3; do
			binary=go/src/$package/${package##*/}.test
			mkdir -p "go/src/$package"
			cp -RL "$goroot/src/$package/." "go/src/$package"
			chmod -R u+w go
			mv "${binary##*/}" "$binary"
			args="${args-} '/$binary',"
		done
		cat >standard.toml <<-END
			[program.tests]
			package = '$runner'
			main = true
			network = true
			args = [$args]
			env = { GOROOT = '/go' }
			files = { '/go' = 'go', '/etc' = 'etc', '/usr' = 'usr' }
		END`, goroot, runner, strings.Join(packages, " "))
	return filepath.Join(folder, "standard.toml")
}

func TestStandardLibraryPassesItsOwnTests(t *testing.T) {
	for _, board := range boards {
		for _, group := range standardGroups {
			t.Run(board+"/"+group.name, func(t *testing.T) {
				result := biglock(t, "run", "-board", board, "-cores", group.cores, "-mem", "1024", standardSystem(t, board, group.packages))
				result.expect(t, 0)
				for _, name := range group.packages {
					passed := regexp.MustCompile(fmt.Sprintf(`(?m)^ok %s: [1-9]\d* passed.*`, path.Join("/go/src", name)))
					if !passed.MatchString(result.stdout) {
						t.Errorf("%s passed no tests", name)
					}
				}
				t.Log(result.stdout)
			})
		}
	}
}
