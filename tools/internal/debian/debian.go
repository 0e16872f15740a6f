// Package debian fetches Debian packages, for either board, and unpacks them.
//
// apt gets a state of its own, so root is not needed and the host's packages
// stay as they are. Nothing in a package is run. Each set of packages is fetched
// once, into the user's cache, and a folder there is either whole or absent.
package debian

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"time"
)

// packageName follows Debian Policy, section 5.6.1.
var packageName = regexp.MustCompile(`^[a-z0-9][a-z0-9+.-]+$`)

// Root returns a folder that holds the packages' files, with those of the
// libraries that they depend on. arch is amd64 or armhf; Go's arm means armhf.
// The folder is shared, and must not be changed.
func Root(ctx context.Context, arch string, packages ...string) (folder string, err error) {
	if arch == "arm" {
		arch = "armhf"
	}
	if arch != "amd64" && arch != "armhf" {
		return "", fmt.Errorf("no board runs Debian's %s: choose amd64 or armhf", arch)
	}
	if len(packages) == 0 {
		return "", errors.New("no Debian package is named")
	}
	for _, name := range packages {
		if !packageName.MatchString(name) {
			return "", fmt.Errorf("%q is not the name of a Debian package", name)
		}
	}
	packages = slices.Compact(slices.Sorted(slices.Values(packages)))
	cache, err := os.UserCacheDir()
	if err != nil {
		return "", fmt.Errorf("there is nowhere to keep Debian's packages: %w", err)
	}
	sum := sha256.Sum256([]byte(strings.Join(packages, " ")))
	folder = filepath.Join(cache, "biglock", "debian", fmt.Sprintf("%s-%s-%x", arch, packages[0], sum[:4]))
	err = once(ctx, folder, func(scratch, files string) error {
		fmt.Fprintf(os.Stderr, "biglock: fetching Debian's %s for %s, into %s\n", strings.Join(packages, ", "), arch, folder)
		return apt{state: scratch, arch: arch}.fetch(ctx, packages, files)
	})
	if err != nil {
		return "", fmt.Errorf("cannot fetch Debian's %s for %s: %w", strings.Join(packages, ", "), arch, err)
	}
	return folder, nil
}

// once has fill make a folder, unless it is there. Of several processes that
// ask together, one does the work and the others wait.
func once(ctx context.Context, folder string, fill func(scratch, files string) error) error {
	if _, err := os.Stat(folder); err == nil {
		return nil
	}
	if err := os.MkdirAll(filepath.Dir(folder), 0o777); err != nil {
		return err
	}
	lock, err := acquire(ctx, folder+".lock")
	if err != nil {
		return err
	}
	defer lock.Close()
	if _, err := os.Stat(folder); err == nil {
		return nil
	}
	scratch := folder + ".part" // which a killed process may have left
	files := filepath.Join(scratch, "files")
	defer os.RemoveAll(scratch)
	if err := errors.Join(os.RemoveAll(scratch), os.MkdirAll(files, 0o777)); err != nil {
		return err
	}
	if err := fill(scratch, files); err != nil {
		return err
	}
	return os.Rename(files, folder)
}

// acquire locks a file until it is closed. It polls, because a signal could not
// end a blocked flock.
func acquire(ctx context.Context, name string) (*os.File, error) {
	file, err := os.OpenFile(name, os.O_RDWR|os.O_CREATE, 0o666)
	if err != nil {
		return nil, err
	}
	for {
		switch err := syscall.Flock(int(file.Fd()), syscall.LOCK_EX|syscall.LOCK_NB); {
		case err == nil:
			return file, nil
		case !errors.Is(err, syscall.EWOULDBLOCK):
			return nil, errors.Join(fmt.Errorf("cannot lock %s: %w", name, err), file.Close())
		}
		select {
		case <-ctx.Done():
			return nil, errors.Join(context.Cause(ctx), file.Close())
		case <-time.After(50 * time.Millisecond):
		}
	}
}
