package media

import (
	"bytes"
	"context"
	_ "embed"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
)

//go:embed grub.cfg
var grubConfig []byte

// grubModules are built into GRUB's core, so that the disk needs no others.
var grubModules = []string{"biosdisk", "part_msdos", "fat", "normal", "serial", "terminal", "echo", "multiboot"}

// grubDisk makes a disk that a BIOS boots. GRUB's boot.img goes in the first
// sector, and its core straight after, where boot.img looks by default (GRUB
// manual, "GRUB image files").
func grubDisk(ctx context.Context, image []byte) ([]byte, error) {
	program, folder, err := findGRUB()
	if err != nil {
		return nil, err
	}
	first, err := os.ReadFile(filepath.Join(folder, "boot.img"))
	if err != nil {
		return nil, err
	}
	core, err := makeCore(ctx, program, folder)
	if err != nil {
		return nil, err
	}
	if len(first) != sectorBytes || len(core) == 0 || len(core) > partitionStart-sectorBytes {
		return nil, fmt.Errorf("GRUB's boot.img has %d bytes and its core %d, which is not what a disk takes: reinstall %s",
			len(first), len(core), folder)
	}

	disk, err := makeDisk(diskFile{"grub.cfg", grubConfig}, diskFile{"biglock.elf", image})
	if err != nil {
		return nil, err
	}
	copy(disk, first[:bootCodeBytes])
	copy(disk[sectorBytes:], core)
	return disk, nil
}

func makeCore(ctx context.Context, program, folder string) ([]byte, error) {
	core, err := os.CreateTemp("", "biglock-grub-") // grub-mkimage cannot write to a pipe
	if err != nil {
		return nil, fmt.Errorf("cannot make a file for GRUB's core: %w", err)
	}
	defer os.Remove(core.Name())
	defer core.Close()
	// A prefix that names no drive means the one that the BIOS booted.
	args := []string{"--format=i386-pc", "--directory=" + folder, "--prefix=(,msdos1)/", "--output=" + core.Name()}
	if output, err := exec.CommandContext(ctx, program, append(args, grubModules...)...).CombinedOutput(); err != nil {
		return nil, fmt.Errorf("%s failed (%w): %s", program, err, bytes.TrimSpace(output))
	}
	return os.ReadFile(core.Name())
}

// findGRUB returns grub-mkimage, and the folder of the same installation that
// has the files for a BIOS. Distributions differ in what they call both.
func findGRUB() (program, folder string, err error) {
	for _, name := range []string{"grub-mkimage", "grub2-mkimage"} {
		if program, err = exec.LookPath(name); err == nil {
			break
		}
	}
	if err == nil {
		program, err = filepath.EvalSymlinks(program)
	}
	if err != nil {
		return "", "", errors.New("a disk for pc needs GRUB, and grub-mkimage is not on PATH: " +
			"install it (on Debian, the package grub-pc-bin)")
	}
	prefix := filepath.Dir(filepath.Dir(program))
	for _, place := range []string{"lib/grub", "lib/grub2", "share/grub2"} {
		folder = filepath.Join(prefix, place, "i386-pc")
		if _, err := os.Stat(filepath.Join(folder, "boot.img")); err == nil {
			return program, folder, nil
		}
	}
	return "", "", fmt.Errorf("a disk for pc needs GRUB's files for a BIOS, and there is no %s: "+
		"install them (on Debian, the package grub-pc-bin)", filepath.Join(prefix, "lib/grub/i386-pc/boot.img"))
}
