//go:build linux && (amd64 || arm)

package conformance

import (
	"encoding/binary"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"testing"

	"golang.org/x/sys/unix"
)

func TestFoldersAreMadeAndRemoved(t *testing.T) {
	c := begin(t)
	c.ok(unix.Mkdir("d/", 0o777))
	c.same(c.stat("d").Mode, unix.S_IFDIR|0o755)
	c.file("d/f", "")
	c.of(unix.Mkdir("d", 0o777)).fails(unix.EEXIST)
	c.of(unix.Mkdir("d/.", 0o777)).fails(unix.EEXIST)
	c.of(unix.Mkdir("x/y", 0o777)).fails(unix.ENOENT)
	c.of(unix.Mkdir("d/f/y", 0o777)).fails(unix.ENOTDIR)
	c.of(unix.Rmdir("d")).fails(unix.ENOTEMPTY)
	c.of(unix.Rmdir("d/.")).fails(unix.EINVAL)
	c.of(unix.Rmdir("d/f")).fails(unix.ENOTDIR)
	c.of(unix.Unlink("d")).fails(unix.EISDIR)
	c.of(unix.Unlink("d/f/")).fails(unix.ENOTDIR)
	c.of(unix.Unlinkat(unix.AT_FDCWD, "d/f", 1)).fails(unix.EINVAL)
	c.ok(unix.Unlink("d/f"))
	c.of(unix.Unlink("d/f")).fails(unix.ENOENT)
	c.ok(unix.Rmdir("d"))
	c.of(unix.Rmdir("d")).fails(unix.ENOENT)
}

func TestPathsStartFromAFolderThatMayMove(t *testing.T) {
	c := begin(t)
	c.ok(os.MkdirAll("a/b", 0o755))
	file, folder := c.file("a/b/f", "found"), c.open("a/b", unix.O_DIRECTORY)
	c.ok(unix.Rename("a/b", "moved"))
	c.same(c.read(c.own(unix.Openat(folder, "..//moved/./f", 0, 0)), 9), "found")
	c.of(unix.Openat(file, "f", 0, 0)).fails(unix.ENOTDIR)
	c.of(unix.Openat(closed, "f", 0, 0)).fails(unix.EBADF)
	c.own(unix.Openat(closed, "/", 0, 0))
	c.same(c.stat("/../..").Ino, c.stat("/").Ino)

	c.of(unix.Fchdir(file)).fails(unix.ENOTDIR)
	c.ok(unix.Fchdir(folder))
	here, err := unix.Getwd()
	c.ok(err)
	c.same(filepath.Base(here), "moved")
	c.raw(unix.SYS_GETCWD, make([]byte, page), len(here)+1).gives(int64(len(here) + 1))
	c.raw(unix.SYS_GETCWD, make([]byte, page), len(here)).fails(unix.ERANGE)
}

func TestRemovedFolderTakesNoNewNames(t *testing.T) {
	c := begin(t)
	c.ok(unix.Mkdir("d", 0o755))
	c.ok(unix.Chdir("d"))
	c.ok(unix.Rmdir("../d"))
	c.of(unix.Open("f", unix.O_CREAT, 0o644)).fails(unix.ENOENT)
	c.of(unix.Mkdir("e", 0o755)).fails(unix.ENOENT)
	c.raw(unix.SYS_GETCWD, make([]byte, page), page).fails(unix.ENOENT)
}

func TestFileLivesWhileItHasANameOrADescriptor(t *testing.T) {
	c := begin(t)
	fd := c.file("f", "kept")
	c.ok(unix.Link("f", "g"))
	c.same([]any{c.stat("g").Ino, c.stat("g").Nlink}, []any{c.stat("f").Ino, 2})
	c.of(unix.Link("f", "g")).fails(unix.EEXIST)
	c.of(unix.Link("absent", "h")).fails(unix.ENOENT)
	c.of(unix.Link(".", "h")).fails(unix.EPERM)
	c.ok(unix.Unlink("f"))
	c.same(c.contents("g"), "kept")
	c.ok(unix.Unlink("g"))
	c.file("g", "new!")
	c.same(c.fstat(fd).Nlink, 0)
	c.same(c.read(fd, 9), "kept")
}

func TestSymbolicLinksAreFollowedFromTheirOwnFolder(t *testing.T) {
	c := begin(t)
	c.ok(os.MkdirAll("a/b", 0o755))
	c.file("a/f", "target")
	c.ok(unix.Symlink("../f", "a/b/up"))
	c.ok(unix.Symlink("a/b", "short"))
	c.same(c.contents("short/up"), "target")
	c.same(c.contents("short/../f"), "target")
	c.same([]any{c.stat("short").Mode, c.stat("short").Size}, []any{unix.S_IFLNK | 0o777, 3})
	c.same(c.stat("short/").Mode&unix.S_IFMT, unix.S_IFDIR)

	buffer := []byte("######")
	c.of(unix.Readlink("short/up", buffer[:2])).gives(2)
	c.of(unix.Readlink("short/up", buffer)).gives(4)
	c.same(string(buffer), "../f##")
	c.of(unix.Readlink("a/f", buffer)).fails(unix.EINVAL)
	c.of(unix.Symlink("x", "short")).fails(unix.EEXIST)
	c.of(unix.Symlink("", "empty")).fails(unix.ENOENT)
	c.of(unix.Rmdir("short")).fails(unix.ENOTDIR)

	c.ok(unix.Symlink("made", "dangling"))
	c.write(c.open("dangling", unix.O_CREAT|unix.O_WRONLY), "through")
	c.ok(unix.Unlink("dangling"))
	c.same(c.contents("made"), "through")
}

func TestFortyLinksAreFollowedAndNoMore(t *testing.T) {
	c := begin(t)
	c.file("0", "end")
	for i := range 41 {
		c.ok(unix.Symlink(fmt.Sprint(i), fmt.Sprint(i+1)))
	}
	c.same(c.contents("40"), "end")
	c.of(unix.Open("41", 0, 0)).fails(unix.ELOOP)
}

func TestRenameReplacesLikeWithLike(t *testing.T) {
	c := begin(t)
	c.file("a", "A")
	replaced := c.file("b", "B")
	c.ok(os.MkdirAll("full/inner", 0o755))
	c.ok(unix.Mkdir("empty", 0o755))
	c.of(unix.Rename("absent", "x")).fails(unix.ENOENT)
	c.of(unix.Rename("a", "empty")).fails(unix.EISDIR)
	c.of(unix.Rename("empty", "a")).fails(unix.ENOTDIR)
	c.of(unix.Rename("a", "x/")).fails(unix.ENOTDIR)
	c.of(unix.Rename("empty", "full")).fails(unix.ENOTEMPTY)
	c.of(unix.Rename("full", "full/inner/x")).fails(unix.EINVAL)
	c.of(unix.Rename(".", "x")).fails(unix.EBUSY)
	c.of(unix.Renameat2(unix.AT_FDCWD, "a", unix.AT_FDCWD, "b", unix.RENAME_NOREPLACE)).fails(unix.EEXIST)

	c.ok(unix.Rename("a", "b"))
	c.of(unix.Access("a", unix.F_OK)).fails(unix.ENOENT)
	c.same(c.contents("b")+c.read(replaced, 9), "AB")
	c.ok(unix.Rename("full", "empty"))
	c.same(c.stat("empty/inner/..").Ino, c.stat("empty").Ino)

	c.ok(unix.Link("b", "twin"))
	c.ok(unix.Rename("b", "twin")) // two names of one file: nothing happens
	c.same(c.stat("b").Nlink, 2)
}

// entries makes one call of getdents64, and returns the type of each name.
func (c *checker) entries(fd, size int) map[string]byte {
	c.Helper()
	types := map[string]byte{}
	buffer := make([]byte, size)
	for buffer = buffer[:c.of(unix.Getdents(fd, buffer)).ok()]; len(buffer) > 0; {
		length := binary.NativeEndian.Uint16(buffer[16:])
		if length == 0 || length%8 != 0 {
			c.Fatalf("an entry has %d bytes", length)
		}
		types[unix.ByteSliceToString(buffer[19:length])] = buffer[18]
		buffer = buffer[length:]
	}
	return types
}

func TestGetdentsGivesNamesAndTypes(t *testing.T) {
	c := begin(t)
	file := c.file("f", "")
	c.ok(unix.Mkdir("d", 0o755))
	c.ok(unix.Symlink("f", "l"))
	c.ok(unix.Mkfifo("p", 0o644))
	want := map[string]byte{".": unix.DT_DIR, "..": unix.DT_DIR, "d": unix.DT_DIR, "f": unix.DT_REG, "l": unix.DT_LNK, "p": unix.DT_FIFO}
	fd := c.open(".", unix.O_DIRECTORY)
	c.of(unix.Getdents(fd, make([]byte, 8))).fails(unix.EINVAL)
	c.same(c.entries(fd, page), want)
	c.same(len(c.entries(fd, page)), 0)
	c.of(unix.Seek(fd, 0, io.SeekStart)).gives(0)
	c.same(c.entries(fd, page), want)
	c.of(unix.Getdents(file, make([]byte, page))).fails(unix.ENOTDIR)
}

func TestGetdentsGivesEachNameOnceWhileNamesAreRemoved(t *testing.T) {
	c := begin(t)
	const files = 200
	for i := range files {
		c.close(c.open(fmt.Sprint("file", i), unix.O_CREAT))
	}
	fd, removed := c.open(".", unix.O_DIRECTORY), 0
	for batch := c.entries(fd, 200); len(batch) > 0; batch = c.entries(fd, 200) {
		for name, kind := range batch {
			if kind == unix.DT_REG {
				c.ok(unix.Unlink(name))
				removed++
			}
		}
	}
	c.same(removed, files)
}
