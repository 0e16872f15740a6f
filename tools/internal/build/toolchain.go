package build

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"biglock/tools/internal/check"
)

// A toolchain runs the go command for one board and lock.
type toolchain struct {
	source  string // the checkout
	scratch string // a folder for linked files
	board   board
	lock    string
}

// sameEverywhere has the linker leave out the build's ID and the list of modules,
// which would differ between a checkout and an installed copy.
const sameEverywhere = "-buildid= -X runtime.modinfo="

// The values of GOARM.
const (
	metalFloat    = "7,softfloat"
	ordinaryFloat = "7"
)

// linkKernel returns the kernel, patched and checked.
func (t toolchain) linkKernel(ctx context.Context) ([]byte, error) {
	files, err := t.link(ctx, "kernel", "metal,"+t.lock, "-E main.entry "+t.board.layout, "biglock/boot/"+t.board.name)
	if err != nil {
		return nil, fmt.Errorf("cannot build the kernel: %w", err)
	}
	kernel := files[0]
	if err := plantTraps(kernel, kernelTraps, nil); err != nil {
		return nil, fmt.Errorf("cannot patch the kernel: %w", err)
	}
	if err := check.Check(kernel, kernelRules); err != nil {
		return nil, err
	}
	return kernel, nil
}

// linkPrograms returns a system's programs, patched, with the root task first.
func (t toolchain) linkPrograms(ctx context.Context, system system) ([]Program, error) {
	packages := append([]string{system.root}, system.members...)
	files, err := t.link(ctx, "user", "metal", "-E "+userRuntime+".start -R 0x1000", packages...)
	if err != nil {
		return nil, fmt.Errorf("cannot build %s: %w", system.name, err)
	}
	programs := make([]Program, len(files))
	for i, file := range files {
		if err := plantTraps(file, userTraps, saveCaller); err != nil {
			return nil, fmt.Errorf("cannot patch %s: %w", packages[i], err)
		}
		programs[i] = Program{Name: path.Base(packages[i]), ELF: file}
	}
	programs[0].Name = rootName
	return programs, nil
}

// link builds main packages into a subfolder of the scratch folder, and returns
// their ELF files. One go command links them all, in parallel, and compiles
// what they share once.
func (t toolchain) link(ctx context.Context, subfolder, tags, linkerFlags string, packages ...string) ([][]byte, error) {
	folder := filepath.Join(t.scratch, subfolder)
	output := folder + string(filepath.Separator)
	if len(packages) == 1 {
		// Left to itself, go would name a package that ends in /v2 after its parent.
		output += path.Base(packages[0])
	}
	args := []string{
		"build", "-o", output, "-tags", tags, "-trimpath", "-buildvcs=false",
		"-gcflags=all=-wb=false", // there is no collector for a write barrier to inform
		"-ldflags=" + sameEverywhere + " -compressdwarf=false " + linkerFlags,
	}
	if _, err := t.runIn(ctx, t.source, metalFloat, append(args, packages...)...); err != nil {
		return nil, err
	}
	files := make([][]byte, len(packages))
	for i, name := range packages {
		var err error
		if files[i], err = os.ReadFile(filepath.Join(folder, path.Base(name))); err != nil {
			return nil, err
		}
	}
	return files, nil
}

// A description is what go list says of a package.
type description struct {
	Name       string
	ImportPath string
	Deps       []string
	Match      []string // the patterns that named it
	Module     struct{ Path, Dir string }
	Error      *struct{ Err string }
}

func (t toolchain) describeOnMetal(ctx context.Context, p *goPackage) (description, error) {
	var found description
	output, err := t.runIn(ctx, p.module, metalFloat, "list", "-e", "-tags", "metal", "-buildvcs=false", "-json=Name,ImportPath,Deps", p.pattern)
	if err == nil {
		err = json.Unmarshal(output, &found)
	}
	return found, err
}

// runIn runs the go command in a module, with the target pinned. GOFLAGS is left
// alone, so that a caller can lay changes over the source. A user's own module
// keeps its workspace and its experiments too.
func (t toolchain) runIn(ctx context.Context, module, float string, args ...string) ([]byte, error) {
	if module == t.source && isInstalled(t.source) {
		args = slices.Insert(args, 1, "-mod=vendor") // whatever GOFLAGS says, it needs no network
	}
	command := exec.CommandContext(ctx, "go", args...)
	command.Dir = module
	command.Env = append(command.Environ(),
		"GOOS=linux", "GOARCH="+t.board.goarch, "GOAMD64=v1", "GOARM="+float, "CGO_ENABLED=0",
		"GOTMPDIR="+t.scratch, // an interrupted go command leaves its work behind
	)
	if module == t.source {
		command.Env = append(command.Env, "GOEXPERIMENT=", "GOFIPS140=off", "GOWORK=off")
	}
	return runGo(command)
}

// runGo returns a go command's output, or its complaints as the error.
func runGo(command *exec.Cmd) ([]byte, error) {
	var complaints bytes.Buffer
	command.Stderr = &complaints
	output, err := command.Output()
	switch {
	case err == nil:
		return output, nil
	case errors.Is(err, exec.ErrNotFound):
		return nil, errors.New("the go command is not on PATH: install Go 1.26 or later from https://go.dev/dl")
	case complaints.Len() > 0:
		return nil, errors.New(strings.TrimSpace(complaints.String()))
	}
	return nil, fmt.Errorf("go %s: %w", command.Args[1], err)
}
