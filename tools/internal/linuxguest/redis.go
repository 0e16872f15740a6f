package linuxguest

import (
	"context"
	"fmt"
	"path"
	"path/filepath"
	"slices"

	"biglock/internal/plan"
	"biglock/tools/internal/debian"
	"biglock/tools/internal/executable"
	"biglock/tools/internal/systemfile"
)

// redis is the entry of that name in the redis system's file.
type redis struct {
	entry  *systemfile.Program
	path   string         // in the guest
	copies []plan.Program // by core
}

func readRedis(source string) (redis, error) {
	file := filepath.Join(source, "user", "redis", "redis.toml")
	system, err := systemfile.Read(file)
	if err != nil {
		return redis{}, err
	}
	planned, err := system.Plan(systemfile.Machine{Board: "pc"})
	if err != nil {
		return redis{}, err
	}
	at := slices.IndexFunc(system.Programs, func(p *systemfile.Program) bool { return p.Name.Text == "redis" })
	if at < 0 || len(system.Programs[at].Debian) == 0 || len(system.Programs[at].Files) > 0 {
		return redis{}, fmt.Errorf("%s: Linux can only be given a program named redis, from Debian's packages and with no files", file)
	}
	r := redis{entry: system.Programs[at], path: "/bin/" + path.Base(system.Programs[at].Executable.Text)}
	planned.Install(r.entry, r.path, nil)
	r.copies = slices.DeleteFunc(planned.Programs, func(p plan.Program) bool { return p.Path != r.path })
	return r, nil
}

// load returns the executable and its libraries.
func (r redis) load(ctx context.Context) ([]executable.File, error) {
	var packages []string
	for _, name := range r.entry.Debian {
		packages = append(packages, name.Text)
	}
	root, err := debian.Root(ctx, "amd64", packages...)
	if err != nil {
		return nil, err
	}
	files, err := executable.Root(root).Load("amd64", r.entry.Executable.Text, r.path)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", r.entry.Executable.Text, err)
	}
	return files, nil
}
