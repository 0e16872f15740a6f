package build

import (
	"errors"
	"os"
	"path/filepath"
	"regexp"
)

var moduleLine = regexp.MustCompile(`(?m)^module\s+biglock\s*$`)

// FindSource returns the folder of the biglock checkout that holds the working
// directory or, failing that, the running executable.
func FindSource() (string, error) {
	var starts []string
	if folder, err := os.Getwd(); err == nil {
		starts = append(starts, folder)
	}
	if executable, err := os.Executable(); err == nil {
		starts = append(starts, filepath.Dir(executable))
	}
	for _, start := range starts {
		if source, ok := checkoutAbove(start); ok {
			return source, nil
		}
	}
	return "", errors.New("cannot find biglock's source above the working directory or the executable: " +
		"run biglock from inside its checkout")
}

func checkoutAbove(folder string) (source string, ok bool) {
	folder, err := filepath.EvalSymlinks(folder)
	if err != nil {
		return "", false
	}
	for {
		if text, err := os.ReadFile(filepath.Join(folder, "go.mod")); err == nil && moduleLine.Match(text) {
			return folder, true
		}
		parent := filepath.Dir(folder)
		if parent == folder {
			return "", false
		}
		folder = parent
	}
}
