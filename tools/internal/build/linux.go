package build

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"

	"biglock/internal/plan"
	"biglock/tools/internal/executable"
	"biglock/tools/internal/systemfile"
)

const (
	linuxServer = "biglock/user/linux"
	networkFile = "user/net/network.toml" // in the source
)

// A linuxSystem is ordinary programs, whose root task is the Linux server.
type linuxSystem struct {
	plan     *systemfile.Plan
	programs []*linuxProgram
	store    store
}

type linuxProgram struct {
	*systemfile.Program
	files    *fileSystem
	packages []*goPackage // its own, if it has one, and then its commands
}

// loneSystem makes a system of one package or one executable.
func loneSystem(options Options, name string, isPackage, needsNetwork bool) *systemfile.System {
	described := systemfile.Lone(name)
	program := described.Programs[0]
	if isPackage {
		program.Package.Text = options.System
	} else {
		program.Executable.Text = options.System
	}
	if needsNetwork || options.Network {
		program.UseNetwork()
	}
	return described
}

func loneExecutable(options Options) *systemfile.System {
	name, _ := filepath.Abs(options.System)
	contents, _ := executable.Host.ReadFile(name) // prepareLinux reports what is wrong with it
	return loneSystem(options, filepath.Base(name), false, executable.ContainsNet(contents))
}

// prepareLinux finds all the mistakes that it can without compiling anything.
func prepareLinux(ctx context.Context, tools toolchain, described *systemfile.System, options Options) (*linuxSystem, error) {
	if options.Trace {
		described.Trace()
	}
	if err := described.AddNetwork(filepath.Join(tools.source, networkFile)); err != nil {
		return nil, err
	}
	planned, err := described.Plan(systemfile.Machine{Board: tools.board.name, Cores: options.Cores})
	if err != nil {
		return nil, err
	}
	system := &linuxSystem{plan: planned, store: store{numbers: map[[32]byte]int{}}}
	var problems []error
	for _, entry := range described.Programs {
		program := &linuxProgram{Program: entry, files: newFileSystem(&system.store, tools.board.goarch)}
		system.programs = append(system.programs, program)
		problems = append(problems, program.files.addNamed(ctx, entry), program.findPackages())
	}
	if err := errors.Join(problems...); err != nil {
		return nil, err
	}
	return system, tools.describePackages(ctx, system.packages())
}

func (p *linuxProgram) findPackages() error {
	for _, written := range append([]systemfile.Word{p.Package}, p.Commands...) {
		if written.Text != "" {
			found, err := findPackage(written, p.Folder)
			if err != nil {
				return err
			}
			p.packages = append(p.packages, found)
		}
	}
	return nil
}

func (s *linuxSystem) packages() (packages []*goPackage) {
	for _, program := range s.programs {
		packages = append(packages, program.packages...)
	}
	return packages
}

// link builds the Go packages, and gives the result the plan and the files.
func (s *linuxSystem) link(ctx context.Context, tools toolchain, symbols bool, result *Result) error {
	if err := tools.linkPackages(ctx, s.packages(), symbols); err != nil {
		return err
	}
	for _, program := range s.programs {
		path, err := program.complete()
		if err != nil {
			return err
		}
		s.plan.Install(program.Program, path, program.files.sorted())
		if symbols {
			own := s.store.contents[program.files.files[path].Data]
			if program.Package.Text != "" {
				own = program.packages[0].linked
			}
			result.LinuxPrograms = append(result.LinuxPrograms, Program{program.Name.Text, own})
		}
	}
	result.Modules = map[string]string{}
	for _, p := range s.packages() {
		if p.Module.Dir != "" {
			result.Modules[p.Module.Path] = p.Module.Dir
		}
	}
	result.members = []member{{plan.Member, s.plan.Encode()}}
	var sizes []int
	for number, contents := range s.store.contents {
		result.members = append(result.members, member{plan.DataPrefix + strconv.Itoa(number), contents})
		sizes = append(sizes, len(contents))
	}
	result.Plan, result.Summary = &s.plan.System, s.plan.Summary(sizes)
	return nil
}

// complete adds the linked packages, and returns the path of what is to run.
func (p *linuxProgram) complete() (string, error) {
	for _, found := range p.packages {
		// Tracebacks come from a table that is loaded, and so they survive.
		stripped, err := strip(found.linked)
		if err == nil {
			err = p.files.addContents(commandPath(found.command()), programMode, stripped)
		}
		if err != nil {
			return "", found.written.Errorf("cannot pack %s: %w", found.written.Text, err)
		}
	}
	if directory := p.Directory.Text; !p.files.folders[directory] {
		if err := p.files.add(plan.File{Path: directory, Mode: folderMode}); err != nil {
			return "", p.Directory.Errorf("cannot make the directory: %w", err)
		}
	}
	if p.Package.Text != "" {
		return commandPath(p.packages[0].command()), nil
	}
	return commandPath(p.Executable.Text), nil
}

// lonePackage makes a system of the package on the command line.
func lonePackage(ctx context.Context, tools toolchain, options Options, found *goPackage) (*systemfile.System, error) {
	if err := tools.describePackages(ctx, []*goPackage{found}); err != nil {
		if !filepath.IsAbs(found.pattern) {
			err = fmt.Errorf("%w\n%w", unknownSystem(options.System), err)
		}
		return nil, err
	}
	return loneSystem(options, found.command(), true, slices.Contains(found.Deps, "net")), nil
}
