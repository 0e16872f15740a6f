// Package flash writes a disk image to a card, a stick or a plain file.
//
// Nothing is written until Write, and every reason to refuse a target is found
// before that. A device is held exclusively from Open to Close, so that nothing
// can mount it, or take its name, between the checks and the write.
package flash

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/sys/unix"
)

// chunkBytes is how much is written, or read, between two steps of the bar.
const chunkBytes = 1 << 20

// A Target is where an image is to go.
type Target struct {
	Path  string // with symbolic links followed
	Model string
	Size  int64 // 0 for a new or empty file, which grows to fit

	file *os.File // nil for a file that Write is to make
}

// Open checks that a device or a file is free to be overwritten.
func Open(name string) (*Target, error) { return host{root: "/"}.open(name) }

func (h host) open(name string) (*Target, error) {
	path, err := resolve(name)
	if errors.Is(err, fs.ErrNotExist) {
		return h.newFile(name)
	}
	if err != nil {
		return nil, err
	}
	info, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	target := &Target{Path: path, Model: "a plain file"}
	mode := os.O_RDWR
	switch info.Mode().Type() {
	case 0:
		err = h.checkFile(path)
	case fs.ModeDevice:
		target.Model, err = h.checkDisk(deviceNumber(info))
		mode |= os.O_EXCL // Linux refuses this while it uses any part of the disk
	default:
		err = errors.New("it is neither a disk nor a plain file: name a whole card or stick, as lsblk lists them")
	}
	if err == nil {
		err = target.hold(mode, info)
	}
	if err != nil {
		return nil, fmt.Errorf("will not write to %s: %w", path, err)
	}
	return target, nil
}

func resolve(name string) (string, error) {
	path, err := filepath.Abs(name)
	if err != nil {
		return "", err
	}
	return filepath.EvalSymlinks(path)
}

// newFile accepts a name that does not exist, unless it looks like a device's:
// a file in /dev would pass for a card that is not plugged in.
func (h host) newFile(name string) (*Target, error) {
	folder, err := resolve(filepath.Dir(name))
	_, notLink := os.Lstat(name)
	if err != nil || notLink == nil || strings.HasPrefix(folder+"/", h.path("dev")+"/") {
		return nil, fmt.Errorf("there is no %s: plug the card or stick in, and find its name with lsblk", name)
	}
	return &Target{Path: filepath.Join(folder, filepath.Base(name)), Model: "a new file"}, nil
}

// hold opens the target, which must still be the one that was checked.
func (t *Target) hold(mode int, checked fs.FileInfo) error {
	file, err := os.OpenFile(t.Path, mode, 0)
	switch {
	case errors.Is(err, unix.EBUSY):
		return errors.New("it is in use: unmount it, and close any program that holds it")
	case errors.Is(err, fs.ErrPermission):
		return errors.New("permission denied: have its owner give you write access, or use sudo")
	case err != nil:
		return err
	}
	opened, err := file.Stat()
	if err == nil && !os.SameFile(opened, checked) {
		err = errors.New("it changed while it was being checked: try again")
	}
	if err == nil {
		t.Size, err = file.Seek(0, io.SeekEnd)
	}
	if err != nil {
		return errors.Join(err, file.Close())
	}
	t.file = file
	return nil
}

// String gives the path, the model and the size.
func (t *Target) String() string {
	if t.Size == 0 {
		return fmt.Sprintf("%s (%s)", t.Path, t.Model)
	}
	return fmt.Sprintf("%s (%s, %s)", t.Path, t.Model, sizeText(t.Size))
}

func sizeText(size int64) string {
	switch {
	case size >= 1<<30:
		return fmt.Sprintf("%.1f GiB", float64(size)/(1<<30))
	case size >= 1<<20:
		return fmt.Sprintf("%.1f MiB", float64(size)/(1<<20))
	}
	return fmt.Sprintf("%d bytes", size)
}

// CheckFit reports whether the target can take an image. A file that has
// contents stands for a card of its size.
func (t *Target) CheckFit(image []byte) error {
	if t.Size != 0 && t.Size < int64(len(image)) {
		return fmt.Errorf("will not write to %v: it is too small for the image's %s: use a larger one",
			t, sizeText(int64(len(image))))
	}
	return nil
}

// Write writes the image at the start of the target, then reads it back from
// the medium and compares. It draws a bar for each on progress.
func (t *Target) Write(ctx context.Context, image []byte, progress io.Writer) (err error) {
	if err := t.CheckFit(image); err != nil {
		return err
	}
	if t.file == nil {
		if t.file, err = os.OpenFile(t.Path, os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o666); err != nil {
			return err
		}
	}
	err = eachChunk(ctx, image, newBar(progress, "writing  ", len(image)), func(chunk []byte, offset int64) error {
		if _, err := t.file.WriteAt(chunk, offset); err != nil {
			return err
		}
		return t.file.Sync() // each time, so that the bar follows the medium and not the cache
	})
	if err != nil {
		return fmt.Errorf("%s is only partly written, and will not boot: %w", t.Path, err)
	}
	if err := t.verify(ctx, image, progress); err != nil {
		return fmt.Errorf("cannot verify %s: %w", t.Path, err)
	}
	return nil
}

func (t *Target) verify(ctx context.Context, image []byte, progress io.Writer) error {
	if err := bypassCache(t.file); err != nil {
		return err
	}
	// A read that bypasses the cache needs aligned memory.
	buffer, err := unix.Mmap(-1, 0, chunkBytes, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_ANON|unix.MAP_PRIVATE)
	if err != nil {
		return err
	}
	defer func() { _ = unix.Munmap(buffer) }() // fails only for memory that is not mapped
	return eachChunk(ctx, image, newBar(progress, "verifying", len(image)), func(chunk []byte, offset int64) error {
		if n, err := t.file.ReadAt(buffer, offset); n < len(chunk) {
			return err
		}
		if !bytes.HasPrefix(buffer, chunk) {
			return fmt.Errorf("MiB %d reads back differently from what was written: the medium is faulty, so try another", offset>>20)
		}
		return nil
	})
}

func eachChunk(ctx context.Context, image []byte, bar *progressbar.ProgressBar, do func([]byte, int64) error) error {
	var offset int64
	for chunk := range slices.Chunk(image, chunkBytes) {
		err := context.Cause(ctx)
		if err == nil {
			err = do(chunk, offset)
		}
		if err != nil {
			_ = bar.Exit() // ends the bar's line
			return err
		}
		offset += int64(len(chunk))
		_ = bar.Add(len(chunk)) // a bar that cannot be drawn is no reason to stop half way
	}
	return nil
}

func newBar(output io.Writer, title string, size int) *progressbar.ProgressBar {
	return progressbar.NewOptions(size,
		progressbar.OptionSetWriter(output),
		progressbar.OptionSetDescription(title),
		progressbar.OptionSetWidth(30),
		progressbar.OptionShowBytes(true),
		progressbar.OptionThrottle(100*time.Millisecond),
		progressbar.OptionOnCompletion(func() { _, _ = fmt.Fprintln(output) }))
}

// Close lets go of the target.
func (t *Target) Close() error {
	if t.file == nil {
		return nil
	}
	return t.file.Close()
}
