package qemu_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

func TestSetupInstallsOnlyWhatIsMissing(t *testing.T) {
	const apt, root, user = `echo apt-get "$*"`, "echo 0", "echo 1000"
	for name, test := range map[string]struct {
		programs map[string]string // all that is on PATH, as shell scripts
		succeeds bool
		want     string // the end of the output
	}{
		"nothing is missing": {
			map[string]string{"go": "", "qemu-system-x86_64": "", "qemu-system-arm": "", "gcc": "", "apt-get": "exit 1"},
			true, "",
		},
		"as root": {
			map[string]string{"go": "", "qemu-system-arm": "", "gcc": "exit 1", "apt-get": apt, "id": root, "env": `shift; "$@"`},
			true, "apt-get install --yes --no-install-recommends qemu-system-x86 libc6-dev\n",
		},
		"through sudo": {
			map[string]string{"go": "", "qemu-system-x86_64": "", "gcc": "", "apt-get": "exit 1", "id": user, "sudo": `echo sudo "$*"`},
			true, "sudo env DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-install-recommends qemu-system-arm\n",
		},
		"not Debian": {map[string]string{"go": ""}, false, "again: qemu-system-x86 qemu-system-arm gcc libc6-dev\n"},
		"without Go": {nil, false, "https://go.dev/dl\n"},
	} {
		t.Run(name, func(t *testing.T) {
			folder := t.TempDir()
			for program, script := range test.programs {
				if err := os.WriteFile(filepath.Join(folder, program), []byte("#!/bin/sh\n"+script+"\n"), 0o777); err != nil {
					t.Fatal(err)
				}
			}
			command := exec.Command("../tools/setup.sh", "pc", "sabrelite", "race")
			command.Env = []string{"PATH=" + folder}
			output, err := command.CombinedOutput()
			if test.succeeds != (err == nil) || !strings.HasSuffix(string(output), test.want) {
				t.Errorf("got %q, %v", output, err)
			}
		})
	}
}
