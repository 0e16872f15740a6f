package flash

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

// bypassCache makes reads of a synced file come from its medium.
func bypassCache(file *os.File) error {
	_, err := unix.FcntlInt(file.Fd(), unix.F_SETFL, unix.O_DIRECT)
	if errors.Is(err, unix.EINVAL) {
		// Every disk has direct reads, but not every file system does.
		return unix.Fadvise(int(file.Fd()), 0, 0, unix.FADV_DONTNEED)
	}
	return err
}
