package linuxguest

import (
	"fmt"
	"strings"
	"testing"

	"biglock/internal/dialogue"
)

func TestEachCoresRedisHasItsOwnPortAndNoPersistence(t *testing.T) {
	r, err := readRedis("../../..")
	if err != nil || len(r.copies) < 8 {
		t.Fatalf("got %d copies and %v, want one for each of 8 cores", len(r.copies), err)
	}
	for core, program := range r.copies {
		line := strings.Join(program.Args, "|") + "|"
		for _, want := range []string{"/bin/redis-server|", fmt.Sprintf("|--port|%d|", dialogue.FirstPort+core), "|--save||"} {
			if !strings.Contains(line, want) {
				t.Errorf("core %d has %q, which lacks %q", core, line, want)
			}
		}
	}
}
