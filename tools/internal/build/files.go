package build

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/u-root/u-root/pkg/cpio"

	"biglock/internal/plan"
	"biglock/kernel/abi"
	"biglock/tools/internal/debian"
	"biglock/tools/internal/executable"
	"biglock/tools/internal/systemfile"
)

// The modes of files. The host's others would make an image depend on a umask.
const (
	plainMode   = cpio.S_IFREG | 0o644
	programMode = cpio.S_IFREG | 0o755
	folderMode  = cpio.S_IFDIR | 0o755
	linkMode    = cpio.S_IFLNK | 0o777
)

// A store holds the contents of all programs' files, each once.
type store struct {
	contents [][]byte
	numbers  map[[sha256.Size]byte]int
	bytes    int
}

func (s *store) add(contents []byte) (number int, err error) {
	sum := sha256.Sum256(contents)
	if number, stored := s.numbers[sum]; stored {
		return number, nil
	}
	if s.bytes += len(contents); s.bytes > abi.MaxArchive {
		return 0, fmt.Errorf("it takes the files past %d MiB, which is all that an image holds", abi.MaxArchive>>20)
	}
	s.numbers[sum] = len(s.contents)
	s.contents = append(s.contents, contents)
	return len(s.contents) - 1, nil
}

// A fileSystem is one program's files, as they are gathered.
type fileSystem struct {
	store   *store
	arch    string
	files   map[string]plan.File
	folders map[string]bool // those above the files
}

func newFileSystem(store *store, arch string) *fileSystem {
	return &fileSystem{store, arch, map[string]plan.File{}, map[string]bool{"/": true, "/tmp": true, "/dev": true, "/proc": true}}
}

// Linux's NAME_MAX, and PATH_MAX less its NUL.
const maxName, maxPath = 255, 4095

func (f *fileSystem) add(file plan.File) error {
	name := file.Path
	parts := strings.Split(name, "/")
	old, taken := f.files[name]
	switch {
	case parts[1] == "proc" || parts[1] == "dev":
		return fmt.Errorf("%s is in /%s, which the guest makes for itself: choose another path", name, parts[1])
	case len(name) > maxPath || slices.ContainsFunc(parts, func(part string) bool { return len(part) > maxName }):
		return fmt.Errorf("%.60s... is too long: a path takes %d bytes, and each name in it %d", name, maxPath, maxName)
	case taken && old != file:
		return fmt.Errorf("the program has another %s already: rename one", name)
	case f.folders[name] && file.Mode != folderMode:
		return fmt.Errorf("%s is a folder in the guest: give the file's whole path", name)
	}
	for above := path.Dir(name); above != "/"; above = path.Dir(above) {
		if parent, taken := f.files[above]; taken && parent.Mode != folderMode {
			return fmt.Errorf("%s is below %s, which is not a folder: rename one", name, above)
		}
		f.folders[above] = true
	}
	if name != "/" && name != "/tmp" {
		f.files[name] = file
	}
	return nil
}

func (f *fileSystem) addContents(name string, mode uint32, contents []byte) error {
	number, err := f.store.add(contents)
	if err != nil {
		return err
	}
	return f.add(plan.File{Path: name, Mode: mode, Data: number})
}

// addExecutable adds a checked executable, and the libraries that it needs.
func (f *fileSystem) addExecutable(root executable.Root, name, guest string) error {
	files, err := root.Load(f.arch, name, guest)
	for i, file := range files {
		if err := f.addContents(file.Path, programMode, file.Contents); err != nil {
			if _, taken := f.files[file.Path]; taken && i > 0 {
				return fmt.Errorf("it needs another %s than the program has: take its executables all from the host, "+
					"or all from Debian's packages", file.Path)
			}
			return err
		}
	}
	return err
}

// addEntry adds an entry of a program's files. An executable that is named by
// itself gets its libraries. A folder is taken as it is, with its links as links.
func (f *fileSystem) addEntry(root executable.Root, name, guest string) error {
	resolved, err := root.Resolve(name)
	if err != nil {
		return err
	}
	top := root.OnHost(resolved)
	return filepath.WalkDir(top, func(host string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		guest := path.Join(guest, strings.TrimPrefix(host, top))
		info, err := entry.Info()
		switch {
		case err != nil:
			return err
		case info.IsDir():
			return f.add(plan.File{Path: guest, Mode: folderMode})
		case info.Mode()&fs.ModeSymlink != 0:
			target, err := os.Readlink(host)
			return errors.Join(err, f.add(plan.File{Path: guest, Mode: linkMode, Link: target}))
		}
		contents, err := executable.Host.ReadFile(host)
		switch {
		case err != nil:
			return err
		case info.Mode()&0o100 == 0:
			return f.addContents(guest, plainMode, contents)
		case host == top && executable.IsELF(contents) && !strings.Contains(path.Base(guest), ".so"):
			return f.addExecutable(root, name, guest)
		}
		return f.addContents(guest, programMode, contents)
	})
}

// debianPrefix marks an entry of files that is in the program's Debian packages.
const debianPrefix = "debian:"

// addNamed adds what a program names, but for its Go packages.
func (f *fileSystem) addNamed(ctx context.Context, program *systemfile.Program) error {
	packages, err := debianRoot(ctx, f.arch, program.Debian)
	if err != nil {
		return err
	}
	folder, err := filepath.Abs(program.Folder)
	if err != nil {
		return err
	}
	var problems []error
	if name := program.Executable; name.Text != "" {
		root, source := executable.Host, relativeTo(folder, name.Text)
		if packages != "" {
			root, source = packages, name.Text
		}
		if err := f.addExecutable(root, source, commandPath(name.Text)); err != nil {
			problems = append(problems, name.Errorf("executable %s: %w", name.Text, plainly(err, root)))
		}
	}
	for _, file := range program.Files {
		root, source := executable.Host, relativeTo(folder, file.Host.Text)
		if inside, ok := strings.CutPrefix(file.Host.Text, debianPrefix); ok {
			root, source = packages, inside
		}
		if root == "" {
			problems = append(problems, file.Host.Errorf(`%s is in no package: add debian = ["PACKAGE"]`, file.Host.Text))
		} else if err := f.addEntry(root, source, file.Guest); err != nil {
			problems = append(problems, file.Host.Errorf("cannot pack %s: %w", file.Host.Text, plainly(err, root)))
		}
	}
	return errors.Join(problems...)
}

// plainly rewords an error that says only that a file is missing.
func plainly(err error, root executable.Root) error {
	missing, ok := err.(*fs.PathError) //nolint:errorlint // one that is wrapped has been explained
	switch {
	case !ok || !errors.Is(err, fs.ErrNotExist):
		return err
	case root != executable.Host:
		return fmt.Errorf("the Debian packages have no such file: they are unpacked in %s", root)
	}
	return fmt.Errorf("there is no %s (a system file's paths are relative to it)", missing.Path)
}

func debianRoot(ctx context.Context, arch string, packages []systemfile.Word) (executable.Root, error) {
	if len(packages) == 0 {
		return "", nil
	}
	var names []string
	for _, name := range packages {
		names = append(names, name.Text)
	}
	folder, err := debian.Root(ctx, arch, names...)
	if err != nil {
		return "", packages[0].Errorf("%w", err)
	}
	return executable.Root(folder), nil
}

func commandPath(name string) string { return "/bin/" + filepath.Base(name) }

// sorted returns the files, with each folder before what it holds.
func (f *fileSystem) sorted() []plan.File {
	return slices.SortedFunc(maps.Values(f.files), func(a, b plan.File) int { return strings.Compare(a.Path, b.Path) })
}
