package step

import (
	"testing"

	"github.com/parley-engine/parley/problem"
)

func TestWider(t *testing.T) {
	visited := func(state string) (int64, bool) {
		position, ok := map[string]int64{"early": 1, "late": 2}[state]
		return position, ok
	}
	for _, c := range [][3]problem.Scope{
		{"m", "", "m"}, {"m", "late", "late"}, {"late", "early", "early"}, {"early", "p", "p"}, {"never", "m", "p"},
	} {
		if ab, ba := wider(c[0], c[1], visited), wider(c[1], c[0], visited); ab != c[2] || ba != c[2] {
			t.Errorf("%q and %q give %q and %q, want %q", c[0], c[1], ab, ba, c[2])
		}
	}
}
