package build

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"biglock/tools/internal/systemfile"
)

// A goPackage is an ordinary main package, which is built as for Linux.
type goPackage struct {
	written systemfile.Word
	pattern string // as the go command is to be given it
	module  string // the folder in which to run that

	description
	linked []byte
}

// findPackage locates a package, which is a folder, a .go file or an import
// path. The first two are relative to base, and the last is sought in its module.
func findPackage(written systemfile.Word, base string) (*goPackage, error) {
	p := &goPackage{written: written, pattern: written.Text}
	folder, err := realPath(base)
	if err != nil {
		return nil, written.Errorf("package %s: %w", written.Text, err)
	}
	switch file, err := realPath(relativeTo(base, written.Text)); {
	case err == nil && isFolder(file):
		p.pattern, folder = file, file
	case err == nil && strings.HasSuffix(file, ".go"):
		p.pattern, folder = file, filepath.Dir(file)
	case err == nil:
		return nil, written.Errorf("package %s is a file: give a folder, or make it the executable", written.Text)
	case !importPath.MatchString(written.Text) || strings.Contains(written.Text, "..."):
		return nil, written.Errorf("there is no package %s: %w", written.Text, err)
	}
	p.module = folder
	if module, found := moduleAbove(folder); found && !strings.HasSuffix(p.pattern, ".go") {
		p.module = module
	}
	return p, nil
}

var importPath = regexp.MustCompile(`^\w[\w.~+/-]*$`)

func relativeTo(base, name string) string {
	if filepath.IsAbs(name) {
		return name
	}
	return filepath.Join(base, name)
}

func realPath(name string) (string, error) {
	name, err := filepath.Abs(name)
	if err != nil {
		return "", err
	}
	return filepath.EvalSymlinks(name)
}

func isFolder(name string) bool {
	info, err := os.Stat(name)
	return err == nil && info.IsDir()
}

var majorVersion = regexp.MustCompile(`^v([2-9]|[1-9][0-9]+)$`)

// command returns the name that the go command gives the package's executable.
func (p *goPackage) command() string {
	if p.isFile() {
		return strings.TrimSuffix(filepath.Base(p.pattern), ".go")
	}
	if parent, last := path.Split(p.ImportPath); parent != "" && majorVersion.MatchString(last) {
		return path.Base(parent)
	}
	return path.Base(p.ImportPath)
}

func (p *goPackage) isFile() bool {
	return filepath.IsAbs(p.pattern) && !isFolder(p.pattern)
}

// batches groups packages so that one go command can take each group. That is
// much the quicker way, for a shell's many commands.
func batches(packages []*goPackage) [][]*goPackage {
	groups := map[string][]*goPackage{}
	for _, p := range packages {
		key := p.module
		if p.isFile() {
			key = p.pattern
		}
		groups[key] = append(groups[key], p)
	}
	var sorted [][]*goPackage
	for _, key := range slices.Sorted(maps.Keys(groups)) {
		sorted = append(sorted, groups[key])
	}
	return sorted
}

func patterns(packages []*goPackage) (patterns []string) {
	for _, p := range packages {
		patterns = append(patterns, p.pattern)
	}
	return slices.Compact(slices.Sorted(slices.Values(patterns)))
}

// describePackages fills in the descriptions, and refuses what cannot be a program.
func (t toolchain) describePackages(ctx context.Context, packages []*goPackage) error {
	for _, batch := range batches(packages) {
		list := []string{"list", "-e", "-buildvcs=false", "-json=Name,ImportPath,Deps,Match,Module,Error"}
		output, err := t.runIn(ctx, batch[0].module, ordinaryFloat, append(list, patterns(batch)...)...)
		if _, found := moduleAbove(batch[0].module); err != nil && !found {
			err = fmt.Errorf("it is in no module: run go mod init NAME in %s", batch[0].module)
		}
		if err != nil {
			return batch[0].written.Errorf("package %s: %w", batch[0].written.Text, err)
		}
		for decoder := json.NewDecoder(bytes.NewReader(output)); decoder.More(); {
			var found description
			if err := decoder.Decode(&found); err != nil {
				return fmt.Errorf("cannot read what go list printed: %w", err)
			}
			for _, p := range batch {
				if p.isFile() || slices.Contains(found.Match, p.pattern) {
					p.description = found
				}
			}
		}
	}
	var problems []error
	for _, p := range packages {
		switch name := p.written.Text; {
		case p.Error != nil:
			problems = append(problems, p.written.Errorf("%s is not a Go package for %s: %s", name, t.board.name, p.Error.Err))
		case p.Name != "main":
			problems = append(problems, p.written.Errorf("%s is package %s: give the folder of a main package", name, p.Name))
		}
	}
	return errors.Join(problems...)
}

// linkPackages links packages that have been described.
func (t toolchain) linkPackages(ctx context.Context, packages []*goPackage, symbols bool) error {
	for _, batch := range batches(packages) {
		for len(batch) > 0 {
			// Two packages that give the same name cannot share a folder.
			var now, later []*goPackage
			for _, p := range batch {
				if slices.ContainsFunc(now, func(q *goPackage) bool { return q.command() == p.command() && q.ImportPath != p.ImportPath }) {
					later = append(later, p)
				} else {
					now = append(now, p)
				}
			}
			if err := t.linkTogether(ctx, now, symbols); err != nil {
				return err
			}
			batch = later
		}
	}
	return nil
}

func (t toolchain) linkTogether(ctx context.Context, packages []*goPackage, symbols bool) error {
	module := packages[0].module
	folder, err := os.MkdirTemp(t.scratch, "linux-")
	if err != nil {
		return err
	}
	args := []string{"build", "-o", folder + string(filepath.Separator), "-trimpath", "-buildvcs=false"}
	linkerFlags, err := t.linkerFlags(ctx, module, symbols)
	if err == nil {
		_, err = t.runIn(ctx, module, ordinaryFloat, slices.Concat(args, linkerFlags, patterns(packages))...)
	}
	if err != nil {
		// The go command heads each package's complaints with its path.
		culprit := packages[max(0, slices.IndexFunc(packages, func(p *goPackage) bool {
			return strings.Contains(err.Error(), "# "+p.ImportPath+"\n")
		}))]
		if strings.Contains(err.Error(), "package biglock/") && strings.Contains(err.Error(), "is not in std") {
			err = fmt.Errorf("%w\nrun biglock init in %s, so that its module can import biglock's packages", err, module)
		}
		return culprit.written.Errorf("cannot build %s for %s:\n%w", culprit.written.Text, t.board.name, err)
	}
	for _, p := range packages {
		if p.linked, err = os.ReadFile(filepath.Join(folder, p.command())); err != nil {
			return err
		}
	}
	return nil
}

// linkerFlags spare the linker the symbols, which the image leaves out anyway.
// They would replace any in a user's GOFLAGS, and then give way to those.
func (t toolchain) linkerFlags(ctx context.Context, module string, symbols bool) ([]string, error) {
	flags := "-ldflags=-s"
	if symbols {
		flags = "-ldflags="
	}
	if module == t.source {
		return []string{flags + " " + sameEverywhere}, nil
	}
	settings, err := t.runIn(ctx, module, ordinaryFloat, "env", "GOFLAGS")
	if err != nil || bytes.Contains(settings, []byte("-ldflags")) {
		return nil, err
	}
	return []string{flags}, nil
}
