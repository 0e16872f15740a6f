package build

import (
	"errors"
	"os"
	"path/filepath"
	"regexp"
)

var moduleLine = regexp.MustCompile(`(?m)^module\s+biglock\s*$`)

// FindSource returns the folder of biglock's source. An installed biglock has
// its own, which matches it, and uses no other. Any other biglock uses the
// checkout that holds the working directory or, failing that, the executable.
func FindSource() (string, error) {
	var starts []string
	if folder, err := os.Getwd(); err == nil {
		starts = append(starts, folder)
	}
	executable, err := os.Executable()
	if err == nil {
		executable, err = filepath.EvalSymlinks(executable)
	}
	if err == nil {
		installed, err := filepath.EvalSymlinks(filepath.Join(executable, "../../share/biglock"))
		if err == nil && isSource(installed) {
			return installed, nil
		}
		starts = append(starts, filepath.Dir(executable))
	}
	for _, start := range starts {
		if source, ok := checkoutAbove(start); ok {
			return source, nil
		}
	}
	return "", errors.New("cannot find biglock's source in ../share/biglock from the executable, or above the working " +
		"directory: run biglock inside its checkout, or install it with make install")
}

// isInstalled reports whether tools/install.sh made the source.
func isInstalled(source string) bool {
	_, err := os.Stat(filepath.Join(source, ".installed"))
	return err == nil
}

func isSource(folder string) bool {
	text, err := os.ReadFile(filepath.Join(folder, "go.mod"))
	return err == nil && moduleLine.Match(text)
}

func checkoutAbove(folder string) (source string, ok bool) { return findAbove(folder, isSource) }

// moduleAbove returns the top of the Go module that holds a folder.
func moduleAbove(folder string) (module string, ok bool) {
	return findAbove(folder, func(folder string) bool {
		_, err := os.Stat(filepath.Join(folder, "go.mod"))
		return err == nil
	})
}

func findAbove(folder string, wanted func(folder string) bool) (found string, ok bool) {
	folder, err := filepath.EvalSymlinks(folder)
	if err != nil {
		return "", false
	}
	for {
		if wanted(folder) {
			return folder, true
		}
		parent := filepath.Dir(folder)
		if parent == folder {
			return "", false
		}
		folder = parent
	}
}
