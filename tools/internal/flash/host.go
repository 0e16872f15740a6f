package flash

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"
)

// A host is what Linux tells of its disks, in /sys and /proc. A device is known
// by its folder in /sys.
type host struct {
	root string // the folder that holds sys, proc and dev
}

// systemFolders are the mount points that mark a disk as the system's own.
var systemFolders = []string{"/", "/boot", "/boot/efi", "/efi", "/usr", "/var", "/home"}

// A use is a reason not to overwrite a device.
type use struct {
	what, remedy string
	system       bool
}

func (h host) path(elements ...string) string {
	return filepath.Join(h.root, filepath.Join(elements...))
}

// attribute returns a small file's text, or "" if the device has no such file.
func attribute(device, name string) string {
	text, _ := os.ReadFile(filepath.Join(device, name))
	return strings.TrimSpace(string(text))
}

// deviceNumber returns a device file's numbers, as MAJOR:MINOR.
func deviceNumber(info fs.FileInfo) string {
	number := uint64(info.Sys().(*syscall.Stat_t).Rdev) //nolint:unconvert // its type differs between systems
	return fmt.Sprintf("%d:%d", unix.Major(number), unix.Minor(number))
}

// checkDisk returns the model of a whole disk of which no part is in use.
func (h host) checkDisk(number string) (model string, err error) {
	disk, err := filepath.EvalSymlinks(h.path("sys/dev/block", number))
	if err != nil {
		return "", errors.New("there is no way to tell whether it is in use, without Linux's /sys: " +
			"write the file from biglock build -format disk with another tool")
	}
	tables, err := h.readTables()
	if err != nil {
		return "", fmt.Errorf("cannot tell whether it is in use: %w", err)
	}
	isPartition := attribute(disk, "partition") != ""
	if isPartition {
		disk = filepath.Dir(disk)
	}
	uses := h.uses(tables, disk)
	if i := slices.IndexFunc(uses, func(u use) bool { return u.system }); i >= 0 {
		return "", fmt.Errorf("it is this system's own disk (%s): name the card or stick, as lsblk lists them", uses[i].what)
	}
	switch sector := attribute(disk, "queue/logical_block_size"); {
	case isPartition:
		return "", fmt.Errorf("it is a partition, and the image is a whole disk: name /dev/%s", filepath.Base(disk))
	case len(uses) > 0:
		return "", fmt.Errorf("%s: %s first", uses[0].what, uses[0].remedy)
	case attribute(disk, "size") == "0":
		return "", errors.New("it has no medium: put a card in")
	case attribute(disk, "ro") == "1":
		return "", errors.New("it is read-only: check the card's lock switch")
	case sector != "512":
		return "", fmt.Errorf("its sectors have %s bytes, and the image is laid out for 512: use another", sector)
	}
	return modelOf(disk), nil
}

func modelOf(disk string) string {
	if file := attribute(disk, "loop/backing_file"); file != "" {
		return "a loop device on " + file
	}
	// A card in a built-in slot has a name. Other disks have a vendor and a model.
	model := strings.TrimSpace(attribute(disk, "device/vendor") + " " + attribute(disk, "device/model"))
	return cmp.Or(model, attribute(disk, "device/name"), "unknown model")
}

// checkFile reports whether a plain file is serving as a disk. A system with no
// /proc has no way to tell, and a file is not refused for that.
func (h host) checkFile(path string) error {
	tables, _ := h.readTables()
	if uses := h.usesOfPath(tables, path); len(uses) > 0 {
		return fmt.Errorf("%s: %s first", uses[0].what, uses[0].remedy)
	}
	return nil
}

// uses lists the uses of a device, of its partitions, and of all that is built
// on them. Those that must be undone first come first.
func (h host) uses(tables tables, device string) (uses []use) {
	name := filepath.Base(device)
	path := h.path("dev", name)
	for _, m := range tables.mounts {
		// Btrfs gives its mounts numbers that are no device's.
		if m.number == attribute(device, "dev") || m.source == path {
			uses = append(uses, use{name + " is mounted on " + m.point, "unmount it", slices.Contains(systemFolders, m.point)})
		}
	}
	uses = append(uses, h.usesOfPath(tables, path)...)

	entries, _ := os.ReadDir(device)
	for _, entry := range entries {
		if part := filepath.Join(device, entry.Name()); entry.IsDir() && attribute(part, "partition") != "" {
			uses = append(uses, h.uses(tables, part)...)
		}
	}
	// The holders are device-mapper's volumes (LVM, LUKS) and RAID arrays.
	holders, _ := os.ReadDir(filepath.Join(device, "holders"))
	for _, holder := range holders {
		uses = append(uses, h.uses(tables, h.path("sys/class/block", holder.Name()))...)
		uses = append(uses, use{what: name + " is part of " + holder.Name(), remedy: "close that volume or array"})
	}
	return uses
}

// usesOfPath lists the uses that a file can have as well as a device.
func (h host) usesOfPath(tables tables, path string) (uses []use) {
	if slices.Contains(tables.swaps, path) {
		uses = append(uses, use{what: filepath.Base(path) + " is in use as swap", remedy: "run swapoff on it"})
	}
	devices, _ := os.ReadDir(h.path("sys/class/block"))
	for _, entry := range devices {
		if loop := h.path("sys/class/block", entry.Name()); attribute(loop, "loop/backing_file") == path {
			uses = append(uses, h.uses(tables, loop)...)
			uses = append(uses, use{what: filepath.Base(path) + " is attached to " + entry.Name(), remedy: "detach it with losetup"})
		}
	}
	return uses
}

// tables are the mounts and the swap areas, with symbolic links followed.
type tables struct {
	mounts []mount
	swaps  []string
}

type mount struct {
	number, point, source string
}

// unescape undoes what /proc does to the characters that would split a field.
var unescape = strings.NewReplacer(`\040`, " ", `\011`, "\t", `\012`, "\n", `\134`, `\`).Replace

// readTables follows the manual page proc(5).
func (h host) readTables() (t tables, err error) {
	mounts, err := os.ReadFile(h.path("proc/self/mountinfo"))
	if err != nil {
		return t, err
	}
	for line := range strings.Lines(string(mounts)) {
		before, after, _ := strings.Cut(line, " - ")
		if head, tail := strings.Fields(before), strings.Fields(after); len(head) >= 5 && len(tail) >= 2 {
			t.mounts = append(t.mounts, mount{number: head[2], point: unescape(head[4]), source: h.follow(tail[1])})
		}
	}
	swaps, _ := os.ReadFile(h.path("proc/swaps")) // absent if Linux was built without swap
	for line := range strings.Lines(string(swaps)) {
		if strings.HasPrefix(line, "/") {
			t.swaps = append(t.swaps, h.follow(strings.Fields(line)[0]))
		}
	}
	return t, nil
}

func (h host) follow(field string) string {
	path := h.path(unescape(field))
	if target, err := filepath.EvalSymlinks(path); err == nil {
		return target
	}
	return path
}
