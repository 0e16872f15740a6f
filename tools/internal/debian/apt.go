package debian

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strings"
)

// An apt is the host's apt and its sources, on a machine with nothing installed.
type apt struct {
	state string // a folder
	arch  string
}

// settings take the architecture, the state and the user. The host's hooks are
// cleared, because they act on the host's own state.
const settings = `#clear APT::Architectures;
#clear APT::Update::Pre-Invoke;
#clear APT::Update::Post-Invoke;
#clear APT::Update::Post-Invoke-Success;
APT::Architecture "%[1]s";
APT::Architectures { "%[1]s"; };
APT::Install-Recommends "false";
APT::Sandbox::User "%[3]s";
Acquire::Languages "none";
Dir::State "%[2]s";
Dir::State::lists "%[2]s/lists";
Dir::State::status "%[2]s/status";
Dir::Cache "%[2]s/cache";
Dir::Cache::pkgcache "pkgcache.bin";
Dir::Log "%[2]s";
`

// fetch unpacks packages and their libraries into a folder.
func (a apt) fetch(ctx context.Context, packages []string, folder string) error {
	if err := a.prepare(); err != nil {
		return err
	}
	// One source that is down, or lacks the architecture, need not matter.
	_, updateError := a.run(ctx, "apt-get", "update")
	if errors.Is(updateError, exec.ErrNotFound) {
		return errors.New("apt-get is not on PATH: build on Debian, or in a Debian container")
	}
	versions, err := a.resolve(ctx, packages)
	if err != nil {
		return errors.Join(err, updateError)
	}
	if _, err := a.run(ctx, "apt-get", append([]string{"download"}, versions...)...); err != nil {
		return err
	}
	entries, err := os.ReadDir(a.state)
	if err != nil {
		return err
	}
	for _, entry := range entries {
		if strings.HasSuffix(entry.Name(), ".deb") {
			if _, err := a.run(ctx, "dpkg-deb", "--extract", entry.Name(), folder); err != nil {
				return err
			}
		}
	}
	return nil
}

func (a apt) prepare() error {
	name := "root"
	if me, err := user.Current(); err == nil {
		name = me.Username
	}
	return errors.Join(
		os.MkdirAll(filepath.Join(a.state, "lists/partial"), 0o777),
		os.MkdirAll(filepath.Join(a.state, "cache/archives/partial"), 0o777),
		os.WriteFile(filepath.Join(a.state, "status"), nil, 0o666),
		os.WriteFile(filepath.Join(a.state, "apt.conf"), fmt.Appendf(nil, settings, a.arch, a.state, name), 0o666))
}

// resolve returns what to download, as NAME=VERSION. apt chooses among versions
// and alternatives as if to install, and what only installing needs is dropped.
func (a apt) resolve(ctx context.Context, packages []string) ([]string, error) {
	simulation, err := a.run(ctx, "apt-get", append([]string{"--simulate", "install"}, packages...)...)
	if err != nil {
		return nil, err
	}
	show := []string{"show"}
	for line := range strings.Lines(simulation) {
		// Inst libc6 (2.36-9 Debian:12/stable [armhf])
		if words := strings.Fields(line); len(words) > 2 && words[0] == "Inst" {
			show = append(show, words[1]+"="+strings.TrimPrefix(words[2], "("))
		}
	}
	records, err := a.run(ctx, "apt-cache", show...)
	if err != nil {
		return nil, err
	}
	return choose(parseRecords(records), packages)
}

func (a apt) run(ctx context.Context, program string, args ...string) (string, error) {
	if program != "dpkg-deb" {
		args = append([]string{"-c", "apt.conf", "-q"}, args...)
	}
	command := exec.CommandContext(ctx, program, args...)
	command.Dir = a.state
	command.Env = append(command.Environ(), "LC_ALL=C")
	var complaints bytes.Buffer
	command.Stderr = &complaints
	output, err := command.Output()
	if err != nil && complaints.Len() > 0 {
		err = fmt.Errorf("%s: %s", program, strings.TrimSpace(complaints.String()))
	}
	return string(output), err
}
