// Package mutate lets a test build biglock with one piece of its source
// changed, to show that a protection's test fails when the protection is gone.
//
// The change is laid over the checkout with the go command's -overlay flag, so
// the checkout itself is never written, and tests can run side by side.
package mutate

import (
	"cmp"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// A Mutation replaces the one occurrence of Old in a file with New.
type Mutation struct {
	File string // relative to the module's root, with slashes
	Old  string
	New  string
}

// Env returns an environment setting, "GOFLAGS=...", under which the go command
// sees the mutations in the module that holds the working directory. It fails
// the test unless each Old occurs exactly once, so that a mutation cannot
// quietly stop applying when the code moves on.
func Env(t testing.TB, mutations ...Mutation) string {
	t.Helper()
	return EnvIn(t, filepath.Dir(goEnv(t, "GOMOD")), mutations...)
}

// EnvIn is Env for the module in the folder root.
func EnvIn(t testing.TB, root string, mutations ...Mutation) string {
	t.Helper()
	overlay, err := writeOverlay(root, t.TempDir(), mutations)
	if err != nil {
		t.Fatal(err)
	}
	return fmt.Sprintf("GOFLAGS=%s '-overlay=%s'", goEnv(t, "GOFLAGS"), overlay)
}

func goEnv(t testing.TB, name string) string {
	t.Helper()
	output, err := exec.Command("go", "env", name).Output()
	if err != nil {
		t.Fatalf("go env %s: %v", name, err)
	}
	return strings.TrimSpace(string(output))
}

// writeOverlay writes the changed files and their index into a folder, and
// returns the name of the index.
func writeOverlay(root, folder string, mutations []Mutation) (string, error) {
	root, err := filepath.Abs(root)
	if err != nil {
		return "", err
	}
	resolvedRoot, err := filepath.EvalSymlinks(root)
	if err != nil {
		return "", err
	}
	replace := map[string]string{}
	for i, mutation := range mutations {
		original := filepath.Join(root, mutation.File)
		text, err := os.ReadFile(cmp.Or(replace[original], original)) // mutations of one file add up
		if err != nil {
			return "", fmt.Errorf("cannot mutate %s: %w", mutation.File, err)
		}
		if count := strings.Count(string(text), mutation.Old); count != 1 {
			return "", fmt.Errorf("%s holds %q %d times, not once: update the mutation to match the code",
				mutation.File, mutation.Old, count)
		}
		changed := filepath.Join(folder, fmt.Sprintf("%d-%s", i, filepath.Base(original)))
		if err := os.WriteFile(changed, []byte(strings.Replace(string(text), mutation.Old, mutation.New, 1)), 0o666); err != nil {
			return "", err
		}
		// The go command matches paths as text, so give it both spellings.
		replace[original] = changed
		replace[filepath.Join(resolvedRoot, mutation.File)] = changed
	}
	index, err := json.Marshal(map[string]any{"Replace": replace})
	if err != nil {
		return "", err
	}
	name := filepath.Join(folder, "overlay.json")
	return name, os.WriteFile(name, index, 0o666)
}
