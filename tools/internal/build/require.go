package build

import (
	"context"
	"encoding/json"
	"fmt"
	"go/version"
	"os"
	"os/exec"
	"path/filepath"
)

// Require lets the Go module that holds a folder import the packages of the
// source, and returns the module's top folder. It only edits go.mod, so it needs
// no network.
func Require(ctx context.Context, source, folder string) (module string, err error) {
	if folder, err = realPath(folder); err != nil {
		return "", err
	}
	module, found := moduleAbove(folder)
	switch {
	case !found:
		return "", fmt.Errorf("there is no go.mod in %s or above it: run go mod init NAME first", folder)
	case module == source:
		return module, nil
	case isSource(module):
		return "", fmt.Errorf("the module in %s is itself named biglock, so it cannot import biglock's packages: "+
			"rename it with go mod edit -module NAME", module)
	}
	needed, err := goVersion(ctx, source)
	if err != nil {
		return "", err
	}
	present, err := goVersion(ctx, module)
	if err != nil {
		return "", err
	}
	edits := []string{"-require=biglock@v0.0.0", "-replace=biglock=" + source}
	if version.Compare("go"+present, "go"+needed) < 0 {
		edits = append(edits, "-go="+needed) // a module cannot be older than what it requires
		fmt.Fprintf(os.Stderr, "biglock: raising the module's Go version to %s\n", needed)
	}
	if _, err = editModule(ctx, module, edits...); err == nil && isFolder(filepath.Join(module, "vendor")) {
		fmt.Fprintln(os.Stderr, "biglock: the module has a vendor folder: once you have added the import, run go mod vendor")
	}
	return module, err
}

// goVersion returns the version on a module's go line.
func goVersion(ctx context.Context, module string) (string, error) {
	var file struct{ Go string }
	output, err := editModule(ctx, module, "-json")
	if err == nil {
		err = json.Unmarshal(output, &file)
	}
	return file.Go, err
}

func editModule(ctx context.Context, module string, flags ...string) ([]byte, error) {
	command := exec.CommandContext(ctx, "go", append([]string{"mod", "edit"}, flags...)...)
	command.Dir = module
	return runGo(command)
}
