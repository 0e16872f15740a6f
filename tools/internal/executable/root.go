package executable

import (
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"
	"syscall"

	"biglock/kernel/abi"
)

// A Root is a folder that stands for /, such as one of unpacked packages.
type Root string

// Host is the host's own file system.
const Host Root = "/"

// Resolve returns a path with its links followed, as if the root were /. What
// is missing is also sought below /usr, as Debian makes /bin and /lib links to it.
func (r Root) Resolve(name string) (string, error) {
	const maxLinks = 40 // as on Linux
	resolved, rest := "/", strings.Split(name, "/")
	for links := 0; len(rest) > 0; {
		next := path.Join(resolved, rest[0])
		rest = rest[1:]
		info, err := os.Lstat(r.OnHost(next))
		if whole := path.Join(next, path.Join(rest...)); err != nil && r != Host && isMerged(whole) {
			resolved, rest = "/usr", strings.Split(whole, "/")
			continue
		}
		if err != nil {
			return "", err
		}
		if info.Mode()&fs.ModeSymlink == 0 {
			resolved = next
			continue
		}
		if links++; links > maxLinks {
			return "", &fs.PathError{Op: "open", Path: name, Err: syscall.ELOOP}
		}
		target, err := os.Readlink(r.OnHost(next))
		if err != nil {
			return "", err
		}
		if path.IsAbs(target) {
			resolved = "/"
		}
		rest = append(strings.Split(target, "/"), rest...)
	}
	return resolved, nil
}

func isMerged(name string) bool {
	top, _, _ := strings.Cut(name[1:], "/")
	return top == "bin" || top == "sbin" || top == "lib" || top == "lib64"
}

// OnHost returns the host's name for a resolved path.
func (r Root) OnHost(resolved string) string { return filepath.Join(string(r), resolved) }

// ReadFile reads a regular file that is small enough for an image.
func (r Root) ReadFile(name string) ([]byte, error) {
	resolved, err := r.Resolve(name)
	if err != nil {
		return nil, err
	}
	switch info, err := os.Stat(r.OnHost(resolved)); {
	case err != nil:
		return nil, err
	case !info.Mode().IsRegular(): // reading a pipe or a device might never end
		return nil, fmt.Errorf("%s is not a regular file", name)
	case info.Size() > abi.MaxArchive:
		return nil, fmt.Errorf("%s takes %d MiB, and an image holds at most %d", name, info.Size()>>20, abi.MaxArchive>>20)
	}
	return os.ReadFile(r.OnHost(resolved))
}
