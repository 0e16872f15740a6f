package results

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// MaxFileBytes is the size of the largest file that is read. A full run of
// "biglock bench" writes well under a hundredth of it.
const MaxFileBytes = 32 << 20

// Load reads files, and the files directly inside folders. A named file must
// hold results. One in a folder only gets a warning, if another there has some.
func Load(paths ...string) (*Set, error) {
	l := loader{seen: map[[sha256.Size]byte]string{}}
	for _, path := range paths {
		load := l.file
		if info, err := os.Stat(path); err == nil && info.IsDir() {
			load = l.folder
		}
		if err := load(path); err != nil {
			return nil, err
		}
	}
	return &l.set, nil
}

type loader struct {
	set  Set
	seen map[[sha256.Size]byte]string // the files that were added, by content
}

func (l *loader) folder(path string) error {
	entries, err := os.ReadDir(path)
	if err != nil {
		return unreadable(path, err)
	}
	var failures []error
	tried := 0
	for _, entry := range entries {
		name := filepath.Join(path, entry.Name())
		isReport := slices.Contains([]string{".html", ".svg"}, filepath.Ext(name))
		info, err := os.Stat(name)
		if isReport || entry.Name()[0] == '.' || err == nil && !info.Mode().IsRegular() {
			continue
		}
		tried++
		if err := l.file(name); err != nil {
			failures = append(failures, err)
		}
	}
	switch {
	case tried == 0:
		return fmt.Errorf("%s: the folder holds no results: make some with biglock bench", printable(path))
	case tried == len(failures):
		return errors.Join(failures...)
	}
	for _, failure := range failures {
		l.set.Warnings = append(l.set.Warnings, failure.Error()+" (the file is left out)")
	}
	return nil
}

func (l *loader) file(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return unreadable(path, err)
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, MaxFileBytes+1))
	if err != nil {
		return unreadable(path, err)
	}
	sum := sha256.Sum256(data)
	if first, ok := l.seen[sum]; ok {
		l.set.Warnings = append(l.set.Warnings, printable(path+": is the same as "+first+", and is read once"))
		return nil
	}
	if err := l.set.Add(path, data); err != nil {
		return err
	}
	l.seen[sum] = path
	return nil
}

func unreadable(path string, err error) error {
	if inner, ok := errors.AsType[*fs.PathError](err); ok {
		err = inner.Err
	}
	return fmt.Errorf("%s: %w: name a file or folder from biglock bench, or a serial log", printable(path), err)
}

// Add reads one file's content into the set. After an error the set is as it was.
func (s *Set) Add(name string, data []byte) error {
	name = printable(name)
	text, err := decode(data)
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	machines, warnings, err := parse(text)
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	for _, warning := range warnings {
		s.Warnings = append(s.Warnings, name+": "+warning)
	}
	for _, machine := range machines {
		machine.Files = []string{name}
		s.join(machine)
	}
	return nil
}

// join puts a file's results beside those of a machine like its own, as a board
// needs a log for each lock. Two such files may still be from two machines or
// two kernels, so those that repeat a benchmark are kept apart.
func (s *Set) join(added *Machine) {
	for _, machine := range s.Machines {
		if !machine.resembles(added.Host, added.Banner) {
			continue
		}
		has := map[Key]bool{}
		for _, series := range machine.Series {
			has[series.Key] = true
		}
		// Every boot prints the user loop, whatever else it measures.
		if slices.ContainsFunc(added.Series, func(s *Series) bool { return has[s.Key] && s.Benchmark != UserLoop }) {
			continue
		}
		machine.Files = append(machine.Files, added.Files...)
		machine.Series = append(machine.Series, slices.DeleteFunc(added.Series, func(s *Series) bool { return has[s.Key] })...)
		return
	}
	s.Machines = append(s.Machines, added)
}

// excerpt shortens text from a file for a message.
func excerpt(text string) string {
	const limit = 120
	runes := []rune(strings.TrimSpace(text))
	if len(runes) > limit {
		runes = append(runes[:limit], '…')
	}
	return string(runes)
}
