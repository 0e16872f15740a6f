//go:build !metal && rtm && !explore

package kernel

import (
	"testing"

	"biglock/lock"
)

// With 1, every commit fails and each entry ends under the fallback lock.
func TestSpuriousAbortsLeaveNoTrace(t *testing.T) {
	for _, every := range []uint32{1, 3} {
		checkRandomRuns(t, 15, func(s *system) {
			problem := s.Lock.Configure(lock.Options{SpuriousEvery: every})
			s.expect(problem == "", "%s", problem)
		})
	}
}

func TestHistoriesWithSpuriousAbortsAreLinearizable(t *testing.T) {
	checkHistories(t, lock.Options{SpuriousEvery: 3}, (*history).manage)
}
