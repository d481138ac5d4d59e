package ledger

import (
	"cmp"
	"testing"

	"github.com/parley-engine/parley/tests/internal/child"
)

// A process is a replica as the test sees it.
type process struct {
	child.Process[order]
	url    string
	busy   map[int]order
	dying  bool
	worked bool // A call of its own has committed something.
}

func startProcess(t *testing.T, url string, lines chan<- line) *process {
	p := &process{url: url, busy: map[int]order{}}
	p.Process = child.Start[order](t, replicaVariable+"="+url, lines, func(l *line) line {
		l = cmp.Or(l, &line{gone: true})
		l.from = p
		return *l
	})
	return p
}
