package build

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"biglock/internal/plan"
	"biglock/tools/internal/executable"
)

// userModule makes a module outside the checkout, with some files besides its
// usual ones, and makes that the working directory.
func userModule(t *testing.T, extra map[string]string) {
	t.Helper()
	t.Chdir(t.TempDir())
	files := map[string]string{
		"go.mod":              "module example.com/m\n\ngo 1.26\n",
		"hello/main.go":       "package main\n\nvar text = \"hello\"\n\nfunc main() {\n\tpanic(text)\n}\n",
		"other/hello/main.go": "package main\n\nfunc main() { println(\"the other one\") }\n",
		"web/main.go":         "package main\n\nimport _ \"net\"\n\nfunc main() {}\n",
		"library/library.go":  "package library\n",
		"broken/main.go":      "package main\n\nfunc main() { absent() }\n",
		"data/a.txt":          "same", "data/below/b.txt": "same", "run.sh": "#!/bin/sh\n",
	}
	for _, set := range []map[string]string{files, extra} {
		for name, text := range set {
			if err := errors.Join(os.MkdirAll(filepath.Dir(name), 0o700), os.WriteFile(name, []byte(text), 0o600)); err != nil {
				t.Fatal(err)
			}
		}
	}
	if err := errors.Join(os.Chmod("run.sh", 0o700), os.Symlink("a.txt", "data/link")); err != nil {
		t.Fatal(err)
	}
}

// fileOf returns what a program finds at a path.
func fileOf(t *testing.T, result *Result, program int, path string) []byte {
	t.Helper()
	for _, file := range result.Plan.Programs[program].Files {
		if file.Path == path {
			return members(t, result.Image)[plan.DataPrefix+strconv.Itoa(file.Data)]
		}
	}
	t.Fatalf("there is no %s in %v", path, result.Plan.Programs[program].Files)
	return nil
}

func names(system plan.System) (names []string) {
	for _, program := range system.Programs {
		names = append(names, program.Name)
	}
	return names
}

const twoPrograms = `
[program.first]
package = "./hello"
commands = ["example.com/m/web"]
files = { "/data" = "data", "/bin/run" = "run.sh" }
directory = "/work"

[program.second]
package = "other/hello"
commands = ["./web"]
`

func TestImageHoldsThePlanAndEachFileOnce(t *testing.T) {
	source := standIn(t)
	userModule(t, map[string]string{"s.toml": twoPrograms})
	result := mustBuild(t, source, "pc", "s.toml")
	archive := members(t, result.Image)
	if !bytes.Contains(archive["root"], []byte("this is linux")) || !bytes.Equal(archive[plan.Member], result.Plan.Encode()) {
		t.Error("the archive lacks the server or the plan")
	}
	if want := 3 + 5; len(archive) != want { // two named hello, web, the script and the text
		t.Errorf("the archive has %d members; want %d", len(archive), want)
	}
	var listing []string
	for _, file := range result.Plan.Programs[0].Files {
		listing = append(listing, strings.TrimSpace(fmt.Sprintf("%o %s %s", file.Mode, file.Path, file.Link)))
	}
	if want := []string{
		"100755 /bin/hello", "100755 /bin/run", "100755 /bin/web", "40755 /data", "100644 /data/a.txt", "40755 /data/below",
		"100644 /data/below/b.txt", "120777 /data/link a.txt", "40755 /work",
	}; !slices.Equal(listing, want) {
		t.Errorf("the first program has %q", listing)
	}
	for program, want := range []bool{false, true} {
		if bytes.Contains(fileOf(t, result, program, "/bin/hello"), []byte("the other one")) != want {
			t.Errorf("program %d has the wrong hello", program)
		}
	}

	userModule(t, map[string]string{"s.toml": twoPrograms})
	if !bytes.Equal(mustBuild(t, source, "pc", "s.toml").Image, result.Image) {
		t.Error("the same system in another folder gives another image")
	}
}

func TestLonePackageKeepsItsUsersFlagsAndItsTracebacks(t *testing.T) {
	source := standIn(t)
	userModule(t, nil)
	t.Setenv("GOFLAGS", "-ldflags=-X=main.text=changed")
	board := map[string]string{"amd64": "pc", "arm": "sabrelite"}[runtime.GOARCH]
	if board == "" || runtime.GOOS != "linux" {
		t.Skip("this host cannot run a guest's program")
	}
	result := mustBuild(t, source, board, "./hello")
	if p := result.Plan.Programs[0]; p.Flags != plan.Main|plan.Supervisor|plan.ConsoleInput|plan.ConsoleOutput || p.Path != "/bin/hello" {
		t.Errorf("got %+v", p)
	}
	packed := fileOf(t, result, 0, "/bin/hello")
	if err := os.WriteFile("packed", packed, 0o700); err != nil || len(parse(t, packed).Sections) > 0 {
		t.Fatalf("it has sections, or: %v", err)
	}
	output, _ := exec.Command("./packed").CombinedOutput()
	if !bytes.Contains(output, []byte("panic: changed")) || !bytes.Contains(output, []byte("\texample.com/m/hello/main.go:6")) {
		t.Errorf("it printed:\n%s", output)
	}
}

// prepare goes as far as a build does before it links.
func prepare(t *testing.T, source string, options Options) (system, error) {
	t.Helper()
	board, err := findBoard("pc")
	if err != nil {
		t.Fatal(err)
	}
	return findSystem(t.Context(), toolchain{source: source, scratch: t.TempDir(), board: board}, options)
}

func TestLoneProgramGetsTheNetworkOnlyIfItNeedsIt(t *testing.T) {
	source := standIn(t)
	userModule(t, nil)
	compile := exec.Command("go", "build", "-trimpath", "-ldflags=-s", "-o", "bin/", "./hello", "./web")
	compile.Env = append(compile.Environ(), "GOOS=linux", "GOARCH=amd64", "GOAMD64=v1", "CGO_ENABLED=0")
	if output, err := compile.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	for _, test := range []struct {
		options Options
		want    string
	}{
		{Options{System: "hello"}, "hello"}, {Options{System: "bin/hello"}, "hello"}, {Options{System: "hello/main.go"}, "main"},
		{Options{System: "example.com/m/web"}, "web driver stack"}, {Options{System: "bin/web"}, "web driver stack"},
		{Options{System: "bin/hello", Network: true}, "hello driver stack"},
	} {
		found, err := prepare(t, source, test.options)
		if err != nil {
			t.Fatal(err)
		}
		if got := strings.Join(names(found.linux.plan.System), " "); got != test.want {
			t.Errorf("%+v: got %s", test.options, got)
		}
	}
}

func TestWhatASystemFileNamesIsCheckedWithItsLine(t *testing.T) {
	source := standIn(t)
	userModule(t, map[string]string{"cut": "\x7fELF\x02\x01\x01", "huge": ""})
	if err := errors.Join(syscall.Mkfifo("pipe", 0o600), os.Truncate("huge", 1<<30), os.Chmod("cut", 0o700)); err != nil {
		t.Fatal(err)
	}
	const hello = "package = './hello'\n"
	for keys, want := range map[string]string{
		"package = './absent'":                                  "2: there is no package ./absent",
		"package = './...'":                                     "2: there is no package ./...",
		"package = 'example.com/m/absent'":                      "2: example.com/m/absent is not a Go package for pc",
		"package = 'run.sh'":                                    "2: package run.sh is a file",
		hello + "commands = ['./library']":                      "3: ./library is package library",
		"executable = 'absent'":                                 "2: executable absent: there is no /",
		"executable = 'run.sh'":                                 "2: executable run.sh: it is a script",
		"executable = 'cut'":                                    "2: executable cut: it is truncated",
		"executable = 'pipe'":                                   "is not a regular file",
		hello + "cores = [2]":                                   "3: the machine has no core 2: run it with -cores 3",
		hello + "debian = ['No Such']":                          `3: "No Such" is not the name of a Debian package`,
		hello + "files = { '/x' = 'absent' }":                   "3: cannot pack absent: there is no /",
		hello + "files = { '/x' = 'cut' }":                      "3: cannot pack cut: it is truncated",
		hello + "files = { '/x' = 'pipe' }":                     "is not a regular file",
		hello + "files = { '/x' = 'huge' }":                     "takes 1024 MiB",
		hello + "files = { '/x' = 'debian:/x' }":                "3: debian:/x is in no package",
		hello + "files = { '/proc/x' = 'run.sh' }":              "the guest makes for itself",
		hello + "files = { '/tmp' = 'run.sh' }":                 "/tmp is a folder",
		hello + "files = { '/x' = 'run.sh', '/x/y' = 'data' }":  "/x/y is below /x",
		hello + "files = { '/a.txt' = 'run.sh', '/' = 'data' }": "another /a.txt",
	} {
		if err := os.WriteFile("s.toml", []byte("[program.a]\n"+keys), 0o600); err != nil {
			t.Fatal(err)
		}
		_, err := prepare(t, source, Options{System: "s.toml", Cores: 2})
		if text := fmt.Sprint(err); !strings.HasPrefix(text, "s.toml:") || !strings.Contains(text, want) {
			t.Errorf("%s\nwant %q; got %v", keys, want, err)
		}
	}
}

func TestCompilerErrorHasTheLineOfItsProgram(t *testing.T) {
	source := standIn(t)
	userModule(t, map[string]string{"s.toml": "[program.a]\npackage = './hello'\n[program.b]\npackage = './broken'"})
	_, err := Build(t.Context(), source, Options{Board: "pc", Lock: "bkl", System: "s.toml"})
	if text := fmt.Sprint(err); !strings.HasPrefix(text, "s.toml:4: cannot build ./broken") || !strings.Contains(text, "undefined: absent") {
		t.Error(err)
	}
}

func TestDebianExecutableComesWithItsLibraries(t *testing.T) {
	source := standIn(t)
	userModule(t, map[string]string{"s.toml": "[program.a]\ndebian = ['redis-server']\nexecutable = '/usr/bin/redis-server'\n" +
		"files = { '/bin/cli' = 'debian:/usr/bin/redis-cli' }"})
	for board, arch := range map[string]string{"pc": "amd64", "sabrelite": "arm"} {
		result := mustBuild(t, source, board, "s.toml")
		// What the guest has is enough, when it is all that there is.
		guest, archive := executable.Root(t.TempDir()), members(t, result.Image)
		for _, file := range result.Plan.Programs[0].Files {
			name := guest.OnHost(file.Path)
			err := errors.Join(os.MkdirAll(filepath.Dir(name), 0o700),
				os.WriteFile(name, archive[plan.DataPrefix+strconv.Itoa(file.Data)], fs.FileMode(file.Mode&0o777)))
			if err != nil {
				t.Fatal(err)
			}
		}
		for _, name := range []string{"/bin/redis-server", "/bin/cli"} {
			if files, err := guest.Load(arch, name, name); err != nil || len(files) < 4 {
				t.Errorf("%s on %s: got %d files, %v", name, board, len(files), err)
			}
		}
	}
}
