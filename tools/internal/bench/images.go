package bench

import (
	"context"

	"biglock/tools/internal/build"
)

// images links each system once for a board and a lock.
type images map[imageKey]*build.Result

type imageKey struct{ board, lock, system string }

// get returns the image for a step, with the step's arguments stored in it.
func (cache images) get(ctx context.Context, source string, s step) (image, kernel []byte, err error) {
	key := imageKey{s.machine.Board, s.lock, s.benchmark}
	built := cache[key]
	if built == nil {
		if built, err = build.Build(ctx, source, build.Options{Board: key.board, Lock: key.lock, System: key.system}); err != nil {
			return nil, nil, err
		}
		cache[key] = built
	}
	image, err = built.WithArgs(s.arguments())
	return image, built.Kernel, err
}
