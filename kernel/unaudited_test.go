//go:build !metal && !audit

package kernel

// Only the audit policy records declarations, and restarts an entry on request.

func (s *system) audit(*Core, *census) {}

func (s *system) restartEverywhere(*Core) {}
