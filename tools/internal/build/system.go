package build

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"biglock/tools/internal/systemfile"
)

// userRuntime is the package that starts every freestanding program.
const userRuntime = "biglock/user/rt"

// A system is a root task, and the programs that it finds in the archive.
type system struct {
	name    string
	root    string   // an import path
	members []string // import paths, stored under their last elements

	file  string       // for a built-in system of ordinary programs: where in the source it is described
	linux *linuxSystem // those programs, once they have been found
}

var builtInSystems = []system{
	{
		name:    "pingpong",
		root:    "biglock/user/pingpong",
		members: []string{"biglock/user/pingpong/client", "biglock/user/pingpong/server"},
	},
	{name: "selftest", root: "biglock/user/selftest", members: []string{"biglock/user/selftest/peer"}},
	{name: "stress", root: "biglock/user/stress", members: []string{"biglock/user/stress/server"}},
	{name: "echo", root: "biglock/user/echo"},
	{name: "microbench", root: "biglock/user/microbench", members: []string{"biglock/user/microbench/peer"}},
	{name: "shell", file: "user/shell/shell.toml"},
	{name: "redis", file: "user/redis/redis.toml"},
}

// Systems returns the names of the built-in systems.
func Systems() []string {
	var names []string
	for _, system := range builtInSystems {
		names = append(names, system.name)
	}
	return names
}

// findSystem resolves the SYSTEM of a command line. A built-in's name wins
// over a file's, which can always be written as ./name.
func findSystem(ctx context.Context, tools toolchain, options Options) (system, error) {
	found, described, err := classify(ctx, tools, options)
	switch {
	case err != nil:
		return system{}, err
	case described == nil && options.Trace:
		return system{}, fmt.Errorf("%s is freestanding, and makes no Linux calls: leave out -trace", found.name)
	case described == nil:
		return found, nil
	}
	linux, err := prepareLinux(ctx, tools, described, options)
	return system{name: "the Linux server", root: linuxServer, linux: linux}, err
}

// classify returns a freestanding system, or else the description of ordinary programs.
func classify(ctx context.Context, tools toolchain, options Options) (found system, described *systemfile.System, err error) {
	name := options.System
	if i := slices.IndexFunc(builtInSystems, func(s system) bool { return s.name == name }); i >= 0 {
		if found = builtInSystems[i]; found.file != "" {
			described, err = systemfile.Read(filepath.Join(tools.source, found.file))
		}
		return found, described, err
	}
	info, err := os.Stat(name)
	switch extension := filepath.Ext(name); {
	case strings.EqualFold(extension, ".toml") && !isFolder(name):
		described, err = systemfile.Read(name)
		return found, described, err
	case err == nil && !info.IsDir() && extension != ".go":
		return found, loneExecutable(options), nil
	case err != nil && (!importPath.MatchString(name) || !strings.Contains(name, "/")):
		return found, nil, unknownSystem(name)
	}
	lone, err := findPackage(systemfile.Word{Text: name}, ".")
	if err != nil {
		return found, nil, err
	}
	// If the go command fails here, it fails again below, where that is explained.
	if onMetal, _ := tools.describeOnMetal(ctx, lone); onMetal.Name == "main" && slices.Contains(onMetal.Deps, userRuntime) {
		return system{name: name, root: onMetal.ImportPath}, nil, checkInSource(tools.source, lone)
	}
	described, err = lonePackage(ctx, tools, options, lone)
	return found, described, err
}

func unknownSystem(name string) error {
	return fmt.Errorf("unknown system %q: choose one of %s, or give a .toml system file, a Go main package or a Linux executable",
		name, strings.Join(Systems(), ", "))
}

// checkInSource reports whether a freestanding package can be linked with the kernel's tools.
func checkInSource(source string, p *goPackage) error {
	switch {
	case p.module == source:
		return nil
	case isInstalled(source):
		return fmt.Errorf("system %s is freestanding, and outside the installed source: put it in a biglock checkout, "+
			"and use the biglock that go build ./tools/biglock makes there", p.written.Text)
	}
	return fmt.Errorf("system %s is freestanding, and outside the biglock module: move it below %s", p.written.Text, source)
}
