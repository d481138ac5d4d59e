//go:build !race

package host

import (
	"fmt"
	"strings"
	"testing"

	"github.com/parley-engine/parley/engine"
)

// One goroutine reads 16 MiB of JSON, which is slow under the race detector.
func TestAPeersOpenThreadsMayHold16MiB(t *testing.T) {
	r := newRig(t)
	p, c := r.connect()
	large := func(id string, size int) []byte {
		return []byte(aries(ping1.Type("ping"), id, field("comment", strings.Repeat("a", size))))
	}
	hold := func(from, to int) {
		for i := from; i < to; i++ { // Past the envelope, which would take long.
			_, err := r.Engine.Receive(t.Context(), engine.Inbound{From: c.Peer, To: c.Self, Plaintext: large(fmt.Sprint(i), 512<<10)})
			must(t, err)
		}
	}
	hold(0, 31)
	r.wantNoPost()
	r.thread(c.Self, "30")
	hold(31, 33)
	p.readsReport("storage")
}
