package debian

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
)

const records = `Package: server
Source: suite (1.0)
Version: 1
Pre-Depends: adduser
Depends: tools (= 1), gone | zip1g:any
Description: a server
 Depends: libtrap

Package: tools
Source: suite
Version: 1
Depends: libssl (>= 3), libtext-perl

Package: libssl64
Version: 2:3
Provides: libssl (= 3)
Section: libs
Depends: zip1g, libssl

Package: zip1g
Version: 4
Section: contrib/libs

Package: adduser
Version: 5
Depends: libtrap

Package: libtrap
Version: 6

Package: libtext-perl
Version: 7
Architecture: all
`

func TestOnlyLibrariesAndPackagesOfTheSameSourceComeAlong(t *testing.T) {
	got, err := choose(parseRecords(records), []string{"server"})
	if want := []string{"libssl64=2:3", "server=1", "tools=1", "zip1g=4"}; !slices.Equal(got, want) {
		t.Errorf("got %v, %v; want %v", got, err, want)
	}
	if _, err := choose(parseRecords(records), []string{"gone"}); err == nil {
		t.Error("a package that is not there was chosen")
	}
}

func TestFolderIsFilledOnceAndNeverSeenInPart(t *testing.T) {
	folder := filepath.Join(t.TempDir(), "cache", "folder")
	err := once(t.Context(), folder, func(_, files string) error {
		return errors.Join(os.WriteFile(filepath.Join(files, "half"), nil, 0o666), errors.New("the mirror is down"))
	})
	if _, statError := os.Stat(folder); err == nil || statError == nil {
		t.Fatalf("a failure gave %v, and the folder gave %v", err, statError)
	}

	var fills atomic.Int32
	var group sync.WaitGroup
	for range 8 {
		group.Go(func() {
			err := once(t.Context(), folder, func(_, files string) error {
				fills.Add(1)
				return os.WriteFile(filepath.Join(files, "whole"), nil, 0o666)
			})
			if files, _ := os.ReadDir(folder); err != nil || len(files) != 1 || files[0].Name() != "whole" {
				t.Errorf("got %v, %v", files, err)
			}
		})
	}
	if group.Wait(); fills.Load() != 1 {
		t.Errorf("it was filled %d times", fills.Load())
	}
}

func TestBadRequestNeverReachesApt(t *testing.T) {
	t.Setenv("PATH", "")
	t.Setenv("XDG_CACHE_HOME", t.TempDir())
	for want, words := range map[string][]string{
		"choose amd64 or armhf":    {"i386", "bash"},
		"no Debian package":        {"amd64"},
		`"--help" is not the name`: {"amd64", "--help"},
		"apt-get is not on PATH":   {"arm", "bash"},
	} {
		if _, err := Root(t.Context(), words[0], words[1:]...); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q; got %v", want, err)
		}
	}
}

func FuzzRecords(f *testing.F) {
	f.Add(records)
	f.Fuzz(func(t *testing.T, text string) {
		parsed := parseRecords(text)
		for name, r := range parsed {
			if got, err := choose(parsed, []string{name}); !slices.Contains(got, r["Package"]+"="+r["Version"]) {
				t.Errorf("%q gives %q, %v", name, got, err)
			}
		}
	})
}
