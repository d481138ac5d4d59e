package ledger

import (
	"cmp"
	"testing"

	"github.com/parley-engine/parley/tests/internal/child"
)

// A process is a replica as the test sees it.
type process struct {
	child.Process[order]
	variable string // It says what the replica plays.
	url      string
	busy     map[int]order
	dying    bool
	worked   bool // A call of its own has committed something.
}

func startProcess(t *testing.T, variable, url string, lines chan<- line) *process {
	p := &process{variable: variable, url: url, busy: map[int]order{}}
	p.Process = child.Start[order](t, variable+"="+url, lines, func(l *line) line {
		l = cmp.Or(l, &line{gone: true})
		l.from = p
		return *l
	})
	return p
}
