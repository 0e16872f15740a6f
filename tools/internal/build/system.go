package build

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// userRuntime is the package that starts every user program.
const userRuntime = "biglock/user/rt"

// A system is a root task, and the programs that it finds in the archive.
type system struct {
	name    string
	root    string   // an import path
	members []string // import paths, stored under their last elements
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
// over a folder's, which can always be written as ./name.
func findSystem(ctx context.Context, tools toolchain, name string) (system, error) {
	for _, system := range builtInSystems {
		if system.name == name {
			return system, nil
		}
	}
	if info, err := os.Stat(name); err != nil || !info.IsDir() {
		return system{}, fmt.Errorf("unknown system %q: choose one of %s, or give the folder of a Go main package",
			name, strings.Join(Systems(), ", "))
	}
	return folderSystem(ctx, tools, name)
}

// folderSystem makes the main package in a folder the root task.
func folderSystem(ctx context.Context, tools toolchain, name string) (system, error) {
	folder, err := filepath.Abs(name)
	if err == nil {
		folder, err = filepath.EvalSymlinks(folder)
	}
	if err != nil {
		return system{}, fmt.Errorf("system %s: %w", name, err)
	}
	relative, err := filepath.Rel(tools.source, folder)
	if err != nil || !filepath.IsLocal(relative) {
		if isInstalled(tools.source) {
			return system{}, fmt.Errorf("system %s is outside the installed source: put it in a biglock checkout, "+
				"and use the biglock that go build ./tools/biglock makes there", name)
		}
		return system{}, fmt.Errorf("system %s is outside the biglock module: move it below %s", name, tools.source)
	}
	found, err := tools.describe(ctx, "./"+filepath.ToSlash(relative))
	switch {
	case err != nil:
		return system{}, fmt.Errorf("system %s is not a Go package for %s: %w", name, tools.board.name, err)
	case found.Name != "main":
		return system{}, fmt.Errorf("system %s is package %s: give the folder of a main package", name, found.Name)
	case !slices.Contains(found.Deps, userRuntime):
		return system{}, fmt.Errorf("system %s cannot start without an operating system: it must import %s",
			name, userRuntime)
	}
	return system{name: name, root: found.ImportPath}, nil
}
