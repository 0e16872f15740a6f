// Package gdb prepares what a debugger needs for one run: a port to reach the
// guest on, the symbols, and a script that joins the two.
//
// The port is on 127.0.0.1, because whoever connects to it controls QEMU.
package gdb

import (
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"biglock/tools/internal/build"
)

// script takes the folder, the programs' names, and the first of those. The
// programs share their addresses, so only one has its symbols loaded at a time.
const script = `set auto-load python-scripts off
set osabi none
directory "%[1]s"
define program
  symbol-file
  file "%[1]s/kernel"
  add-symbol-file "%[1]s/programs/$arg0"
end
document program
Use the symbols of the kernel and of one user program: %[2]s.
end
program %[3]s
echo User addresses have the symbols of %[3]s. To change that: program NAME, one of %[2]s.\n
`

var notInName = regexp.MustCompile(`[^\w.-]`)

// A Session is the port and the files.
type Session struct {
	Listener *net.TCPListener
	folder   string
}

// Prepare takes a free port, and writes the files to a temporary folder.
func Prepare(image *build.Result) (*Session, error) {
	listener, err := net.ListenTCP("tcp4", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		return nil, fmt.Errorf("cannot listen for a debugger: %w", err)
	}
	s := &Session{Listener: listener}
	if s.folder, err = os.MkdirTemp("", "biglock-gdb-"); err == nil {
		err = s.writeFiles(image)
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("cannot save the symbols for a debugger: %w", err), s.Close())
	}
	return s, nil
}

func (s *Session) writeFiles(image *build.Result) error {
	write := func(name string, contents []byte) error {
		return os.WriteFile(filepath.Join(s.folder, name), contents, 0o666)
	}
	// The debug data names each source file by its import path.
	err := errors.Join(os.Symlink(image.Source, filepath.Join(s.folder, "biglock")),
		os.Mkdir(filepath.Join(s.folder, "programs"), 0o777), write("kernel", image.Kernel))
	var names []string
	for _, program := range slices.Concat(image.Programs, image.LinuxPrograms) {
		// An ordinary program's name is its user's choice, and gdb needs a plain word.
		program.Name = notInName.ReplaceAllString(program.Name, "_")
		for slices.Contains(names, program.Name) {
			program.Name += "_"
		}
		names = append(names, program.Name)
		err = errors.Join(err, write("programs/"+program.Name, program.ELF))
	}
	commands := fmt.Appendf(nil, script, s.folder, strings.Join(names, ", "), names[0])
	for path, folder := range image.Modules {
		commands = fmt.Appendf(commands, "set substitute-path %q %q\n", path, folder)
	}
	return errors.Join(err, write("symbols.gdb", commands))
}

// Command returns the shell command that starts the debugger.
func (s *Session) Command() string {
	return fmt.Sprintf("gdb-multiarch -q -x %s -ex 'target remote %v'", quote(filepath.Join(s.folder, "symbols.gdb")), s.Listener.Addr())
}

var plainWord = regexp.MustCompile(`^[\w/.-]+$`)

func quote(word string) string {
	if plainWord.MatchString(word) {
		return word
	}
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}

// Close frees the port and removes the files.
func (s *Session) Close() error { return errors.Join(s.Listener.Close(), os.RemoveAll(s.folder)) }
