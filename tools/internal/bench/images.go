package bench

import (
	"bytes"
	"context"
	"fmt"
	"strings"

	"biglock/tools/internal/build"
)

// images builds each system once for a board and a lock.
//
// Steps differ in their arguments, which are stored in the image, and QEMU passes
// no command line to a Sabre Lite. So an image is built with the same arguments
// every time, and each step gets a copy in which they are overwritten with its
// own, at the same length. Nothing in an image has a checksum.
type images map[imageKey]*build.Result

type imageKey struct{ board, lock, system string }

// argumentBytes is the room for a step's arguments.
const argumentBytes = 512

func (cache images) get(ctx context.Context, source string, s step) (image, kernel []byte, err error) {
	placeholder := strings.Repeat("?!", argumentBytes/2)
	key := imageKey{s.machine.Board, s.lock, s.benchmark}
	built := cache[key]
	if built == nil {
		options := build.Options{Board: key.board, Lock: key.lock, System: key.system, Args: []string{placeholder}}
		if built, err = build.Build(ctx, source, options); err != nil {
			return nil, nil, err
		}
		cache[key] = built
	}
	arguments := padded(s.arguments())
	if len(arguments) != len(placeholder) || bytes.Count(built.Image, []byte(placeholder)) != 1 {
		return nil, nil, fmt.Errorf("cannot put the arguments %q into the image of %s", s.arguments(), key.system)
	}
	return bytes.Replace(built.Image, []byte(placeholder), []byte(arguments), 1), built.Kernel, nil
}

// padded joins arguments as an image stores them. It fills the room with settings
// of -runs, which the real one comes after and overrides.
func padded(args []string) string {
	const filler = "-runs=1\x00"
	text := strings.Join(args, "\x00")
	room := max(argumentBytes-len(text), len(filler))
	return "-runs=" + strings.Repeat("0", room%len(filler)) + "1\x00" + strings.Repeat(filler, room/len(filler)-1) + text
}
