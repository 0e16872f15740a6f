package flash

// These tests use only files, made-up copies of /sys and /proc, and loop devices
// of their own. None names a disk of the machine that it runs on.

import (
	"bytes"
	"context"
	"errors"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/sys/unix"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func expectError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("want an error with %q; got %v", want, err)
	}
}

// someImage ends in the middle of a chunk.
func someImage(t *testing.T) []byte {
	image := make([]byte, 2*chunkBytes+1536)
	_, err := rand.NewChaCha8([32]byte{}).Read(image)
	must(t, err)
	return image
}

func fileOf(t *testing.T, contents []byte) string {
	name := filepath.Join(t.TempDir(), "card")
	must(t, os.WriteFile(name, contents, 0o666))
	return name
}

func expectContents(t *testing.T, name string, want []byte) {
	t.Helper()
	if got, err := os.ReadFile(name); err != nil || !bytes.Equal(got, want) {
		t.Errorf("%s does not hold what it should (%d bytes for %d, %v)", name, len(got), len(want), err)
	}
}

func open(t *testing.T, name string) *Target {
	t.Helper()
	target, err := Open(name)
	must(t, err)
	t.Cleanup(func() { target.Close() })
	return target
}

// fakeHost has one disk, sdq, with two partitions, and two volumes that are not
// built on anything until a test says so. A text that starts with "->" is a link.
func fakeHost(t *testing.T, changes map[string]string) host {
	const disk = "sys/devices/sdq/"
	files := map[string]string{
		disk + "dev": "65:0", disk + "size": "1000", disk + "ro": "0", disk + "queue/logical_block_size": "512",
		disk + "device/vendor": "Generic ", disk + "device/model": "Card Reader   ",
		disk + "sdq1/dev": "65:1", disk + "sdq1/partition": "1", disk + "sdq2/dev": "65:2", disk + "sdq2/partition": "2",
		"sys/dev/block/65:0": "->../../devices/sdq", "sys/dev/block/65:1": "->../../devices/sdq/sdq1",
		"sys/class/block/md0/dev": "9:0", "sys/class/block/dm-0/dev": "253:0",
		"dev/sdq2": "", "dev/disk/by-label/data": "->../../sdq2",
		"proc/self/mountinfo": "20 1 65:16 / / rw shared:1 - ext4 /dev/sdr rw",
		"proc/swaps":          "Filename Type Size Used Priority\n/dev/sdq22 partition 1 0 -2",
	}
	for name, text := range changes {
		files[strings.Replace(name, "DISK/", disk, 1)] = text
	}
	root, err := filepath.EvalSymlinks(t.TempDir())
	must(t, err)
	for name, text := range files {
		path := filepath.Join(root, name)
		must(t, os.MkdirAll(filepath.Dir(path), 0o777))
		if target, ok := strings.CutPrefix(text, "->"); ok {
			must(t, os.Symlink(target, path))
		} else {
			must(t, os.WriteFile(path, []byte(text+"\n"), 0o666))
		}
	}
	return host{root}
}

func TestFreeDiskIsNamedByItsModel(t *testing.T) {
	for want, changes := range map[string]map[string]string{
		"Generic Card Reader": nil,
		"SD16G":               {"DISK/device/vendor": "", "DISK/device/model": "", "DISK/device/name": "SD16G"},
	} {
		if model, err := fakeHost(t, changes).checkDisk("65:0"); model != want || err != nil {
			t.Errorf("got %q, %v; want %q", model, err, want)
		}
	}
}

func TestDiskInUseIsRefused(t *testing.T) {
	const mounts = "proc/self/mountinfo"
	for want, changes := range map[string]map[string]string{
		"sdq is mounted on /mnt: unmount":     {mounts: "1 1 65:0 / /mnt rw - vfat /dev/other rw"},
		"sdq1 is mounted on /media/MY CARD":   {mounts: `1 1 65:1 / /media/MY\040CARD rw shared:1 - vfat /dev/sdq1 rw`},
		"sdq2 is mounted on /data":            {mounts: "1 1 0:33 / /data rw - btrfs /dev/disk/by-label/data rw"},
		"own disk (sdq2 is mounted on /)":     {mounts: "1 1 65:1 / /mnt rw - vfat /dev/sdq1 rw\n2 1 65:2 / / rw - ext4 /dev/root rw"},
		"own disk (sdq1 is mounted on /boot)": {mounts: "1 1 65:1 / /boot rw - vfat /dev/sdq1 rw"},
		"own disk (dm-0 is mounted on /)": {
			"DISK/sdq2/holders/md0": "", "sys/class/block/md0/holders/dm-0": "",
			mounts: "1 1 253:0 / / rw - ext4 /dev/mapper/root rw",
		},
		"sdq2 is in use as swap":     {"proc/swaps": "Filename Type\n/dev/sdq2 partition 1 0 -2"},
		"sdq is part of md0":         {"DISK/holders/md0": ""},
		"sdq1 is part of dm-0":       {"DISK/sdq1/holders/dm-0": ""},
		"no medium":                  {"DISK/size": "0"},
		"read-only":                  {"DISK/ro": "1"},
		"sectors have 4096 bytes":    {"DISK/queue/logical_block_size": "4096"},
		"cannot tell whether it is":  {mounts: "->absent"},
		"no way to tell whether it ": {"sys/dev/block/65:0": "->absent"},
	} {
		_, err := fakeHost(t, changes).checkDisk("65:0")
		expectError(t, err, want)
	}
}

func TestPartitionIsRefusedForItsDisk(t *testing.T) {
	_, err := fakeHost(t, nil).checkDisk("65:1")
	expectError(t, err, "name /dev/sdq")
}

func TestOnlyDisksAndFilesAreTargets(t *testing.T) {
	h := fakeHost(t, map[string]string{"dangling": "->dev/sdz", "swapfile": "x", "proc/swaps": "/swapfile file 1 0 -2"})
	must(t, unix.Mkfifo(h.path("pipe"), 0o666))
	for name, want := range map[string]string{
		"dev/sdz": "there is no", "dev/disk/by-label/absent": "there is no", "dangling": "there is no", "absent/file": "there is no",
		"sys": "neither a disk nor a plain file", "pipe": "neither a disk nor a plain file", "swapfile": "in use as swap",
	} {
		_, err := h.open(h.path(name))
		expectError(t, err, want)
	}
}

func TestFileGetsTheImageAndKeepsTheRest(t *testing.T) {
	image, large := someImage(t), bytes.Repeat([]byte{7}, 4*chunkBytes)
	for name, want := range map[string][]byte{
		filepath.Join(t.TempDir(), "new"): image,
		fileOf(t, nil):                    image,
		fileOf(t, large):                  append(bytes.Clone(image), large[len(image):]...),
	} {
		var bars strings.Builder
		must(t, open(t, name).Write(t.Context(), image, &bars))
		expectContents(t, name, want)
		if !strings.Contains(bars.String(), "writing   100%") || !strings.Contains(bars.String(), "verifying 100%") {
			t.Errorf("want two full bars in %q", &bars)
		}
	}
}

func TestSmallTargetIsLeftAsItWas(t *testing.T) {
	image := someImage(t)
	before := make([]byte, len(image)-1)
	name := fileOf(t, before)
	expectError(t, open(t, name).Write(t.Context(), image, io.Discard), "too small")
	expectContents(t, name, before)
}

// onTitle is a progress display that acts when a bar first appears.
type onTitle struct {
	title string
	act   func()
}

func (w *onTitle) Write(text []byte) (int, error) {
	if w.act != nil && bytes.Contains(text, []byte(w.title)) {
		w.act()
		w.act = nil
	}
	return len(text), nil
}

func TestInterruptedWriteSaysThatTheTargetIsSpoilt(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	expectError(t, open(t, fileOf(t, nil)).Write(ctx, someImage(t), &onTitle{"writing", cancel}), "only partly written")
}

// spoilLastByte returns a progress display that changes a file once it is written.
func spoilLastByte(t *testing.T, name string, image []byte) io.Writer {
	return &onTitle{"writing   100%", func() {
		file, err := os.OpenFile(name, os.O_WRONLY, 0)
		must(t, err)
		_, err = file.WriteAt([]byte{^image[len(image)-1]}, int64(len(image)-1))
		must(t, errors.Join(err, file.Close()))
	}}
}

func TestReadBackFindsAChangedByte(t *testing.T) {
	image, name := someImage(t), fileOf(t, nil)
	expectError(t, open(t, name).Write(t.Context(), image, spoilLastByte(t, name, image)), "MiB 2 reads back differently")
}

// loopDevice attaches a new file to a free loop device.
func loopDevice(t *testing.T, size int) (device, file string) {
	file = fileOf(t, make([]byte, size))
	output, err := exec.Command("losetup", "--find", "--show", file).Output()
	if err != nil {
		t.Skipf("no loop device can be made here: %v", err)
	}
	device = strings.TrimSpace(string(output))
	t.Cleanup(func() { must(t, exec.Command("losetup", "--detach", device).Run()) })
	return device, file
}

func TestDeviceIsWrittenThroughALinkAndHeldMeanwhile(t *testing.T) {
	device, file := loopDevice(t, 4*chunkBytes)
	link := filepath.Join(t.TempDir(), "by-id")
	must(t, os.Symlink(device, link))
	image, target := someImage(t), open(t, link)
	if want := device + " (a loop device on " + file + ", 4.0 MiB)"; target.String() != want {
		t.Errorf("got %q, want %q", target, want)
	}
	_, err := Open(device)
	expectError(t, err, "it is in use")
	_, err = Open(file)
	expectError(t, err, "is attached to "+filepath.Base(device))

	must(t, target.Write(t.Context(), image, io.Discard))
	expectContents(t, file, append(image, make([]byte, 4*chunkBytes-len(image))...))
}

// The device's cache still has what was written, and only the medium has changed.
func TestReadBackComesFromTheMediumAndNotTheCache(t *testing.T) {
	device, file := loopDevice(t, 4*chunkBytes)
	image := someImage(t)
	expectError(t, open(t, device).Write(t.Context(), image, spoilLastByte(t, file, image)), "reads back differently")
}

func TestMountedDeviceIsRefused(t *testing.T) {
	device, _ := loopDevice(t, 4*chunkBytes)
	point := t.TempDir()
	if err := errors.Join(exec.Command("mkfs.ext2", "-q", device).Run(), unix.Mount(device, point, "ext2", 0, "")); err != nil {
		t.Skipf("a loop device cannot be mounted here: %v", err)
	}
	t.Cleanup(func() { must(t, unix.Unmount(point, 0)) })
	_, err := Open(device)
	expectError(t, err, "is mounted on "+point)
}
