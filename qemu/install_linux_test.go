package qemu_test

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// shell runs a script in a folder, and returns its output.
func shell(t *testing.T, folder, script string, args ...string) string {
	t.Helper()
	command := exec.CommandContext(t.Context(), "sh", append([]string{"-ec", script, "sh"}, args...)...)
	command.Dir = folder
	output, err := command.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", script, err, output)
	}
	return string(output)
}

// freshClone copies the files that git does not ignore, as they are now. Where
// there is no repository, it copies all but what make has made.
func freshClone(t *testing.T) string {
	t.Helper()
	clone := t.TempDir()
	shell(t, checkout, `{ git ls-files --cached --others --exclude-standard 2>/dev/null ||
			find . -path ./build -prune -o -path ./dist -prune -o -type f -print; } |
		tar -c --ignore-failed-read -T - | tar -x -C "$1"`, clone)
	return clone
}

// offline returns a function that runs an installed biglock inside another Go
// module of the same name, with no network and no downloaded modules.
func offline(t *testing.T, program string) func(args ...string) outcome {
	folder, modules := t.TempDir(), t.TempDir()
	shell(t, folder, `echo "module biglock" >go.mod`)
	t.Cleanup(func() {
		if files, _ := os.ReadDir(modules); len(files) > 0 {
			t.Errorf("the module cache was used: %v", files)
		}
	})
	return func(args ...string) outcome {
		t.Helper()
		return invocation{program: program, args: args, folder: folder, env: []string{"GOPROXY=off", "GOFLAGS=", "GOMODCACHE=" + modules}}.run(t)
	}
}

func TestInstalledCopiesWorkWithTheCheckoutGone(t *testing.T) {
	clone, prefix, unpacked, links := freshClone(t), filepath.Join(t.TempDir(), "two words"), t.TempDir(), t.TempDir()
	shell(t, clone, `make install dist PREFIX="$1" VERSION=v9.8.7; tar -xzf dist/biglock-*.tar.gz -C "$2"
		ln -s "$1/bin/biglock" "$3/biglock"; chmod -R a-w "$1"`, prefix, unpacked, links)
	t.Cleanup(func() {
		if err := exec.Command("chmod", "-R", "u+w", prefix).Run(); err != nil {
			t.Error(err)
		}
	})
	// Root may write in spite of the modes, so the times are checked too.
	const listing = `find . -printf '%p %T@\n'`
	before := shell(t, prefix, listing)

	images := map[string][]byte{}
	for _, flags := range []string{"-board pc -format disk pingpong", "-board sabrelite -format disk redis"} {
		file := filepath.Join(t.TempDir(), "image")
		invocation{args: strings.Fields("build -o " + file + " " + flags), folder: clone}.run(t).expect(t, 0)
		images[flags] = readFile(t, file)
	}
	if err := os.RemoveAll(clone); err != nil {
		t.Fatal(err)
	}

	installed := offline(t, filepath.Join(links, "biglock"))
	for board, run := range map[string]func(...string) outcome{"pc": installed, "sabrelite": offline(t, filepath.Join(unpacked, "bin/biglock"))} {
		run("version").expect(t, 0, "biglock v9.8.7 ", "/share/biglock\n")
		run("help", "flash").expect(t, 0, "-yes")
		result := run(append([]string{"run", "-board", board}, shortRun...)...)
		result.expect(t, 0)
		checkPingPong(t, result.stdout, board, "bkl", 4)
	}

	file := filepath.Join(t.TempDir(), "image")
	for flags, want := range images {
		installed(strings.Fields("build -o "+file+" "+flags)...).expect(t, 0)
		if !bytes.Equal(readFile(t, file), want) {
			t.Errorf("%s: the image differs from the checkout's", flags)
		}
	}
	systems := regexp.MustCompile(`built in \((pingpong, [^)]+)\)`).FindStringSubmatch(installed("help").stdout)
	if systems == nil {
		t.Fatal("help does not list the systems")
	}
	for system := range strings.SplitSeq(systems[1], ", ") {
		installed("build", "-o", file, system).expect(t, 0)
	}
	checkOwnModule(t, filepath.Join(links, "biglock"))
	installed("bench", "-quick", "-meter", "hosted", "-lock", "bkl", "-cores", "1", "-runs", "1", "-time", "4ms").expect(t, 0)
	if shell(t, prefix, listing) != before {
		t.Error("building changed the installed files")
	}
}

func TestInstallLeavesAFolderThatItDidNotMake(t *testing.T) {
	prefix := t.TempDir()
	output := shell(t, checkout, `mkdir -p "$1/share/biglock/work"; ! make install PREFIX="$1"`, prefix)
	_, err := os.Stat(filepath.Join(prefix, "share/biglock/work"))
	if errors.Is(err, fs.ErrNotExist) || !strings.Contains(output, "was not made by make install") {
		t.Errorf("got %v\n%s", err, output)
	}
}
