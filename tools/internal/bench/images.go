package bench

import (
	"context"

	"biglock/tools/internal/build"
)

// images links each system once for a board and a lock.
type images map[imageKey]*build.Result

type imageKey struct{ board, lock, system string }

// get returns the system for a step.
func (cache images) get(ctx context.Context, source string, s step) (built *build.Result, err error) {
	key := imageKey{s.machine.Board, s.lock, s.benchmark}
	if cache[key] == nil {
		if built, err = build.Build(ctx, source, build.Options{Board: key.board, Lock: key.lock, System: key.system}); err != nil {
			return nil, err
		}
		cache[key] = built
	}
	return cache[key], nil
}
