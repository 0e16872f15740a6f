package mutate

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

const program = `package main

func main() { println("red", "green", "green") }
`

func writeModule(t *testing.T) string {
	t.Helper()
	root := t.TempDir()
	for name, text := range map[string]string{"go.mod": "module sample\n", "main.go": program} {
		if err := os.WriteFile(filepath.Join(root, name), []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	return root
}

func TestMutationsReachTheCompilerButNotTheSource(t *testing.T) {
	root := writeModule(t)
	command := exec.Command("go", "run", ".")
	command.Dir = root
	command.Env = append(command.Environ(), EnvIn(t, root,
		Mutation{File: "main.go", Old: `"red"`, New: `"blue"`},
		Mutation{File: "main.go", Old: `"green")`, New: `"gold")`}))
	if output, err := command.CombinedOutput(); err != nil || string(output) != "blue green gold\n" {
		t.Errorf("got %q, %v", output, err)
	}
	if text, err := os.ReadFile(filepath.Join(root, "main.go")); err != nil || string(text) != program {
		t.Errorf("the source is now %q, %v", text, err)
	}
}

func TestOldTextMustOccurExactlyOnce(t *testing.T) {
	for old, want := range map[string]string{"purple": "0 times", "green": "2 times"} {
		_, err := writeOverlay(writeModule(t), t.TempDir(), []Mutation{{File: "main.go", Old: old}})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: want an error with %q; got %v", old, want, err)
		}
	}
}
