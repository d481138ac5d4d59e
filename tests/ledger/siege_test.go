package ledger

import (
	"context"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/threads"
)

// A siege sets the selfish peer on a cluster, whose replicas play many variants of the freight protocol at once.
type siege struct {
	books *books
	peer  *selfishPeer
	// open has the threads in play. They are many, so that the peer has mostly heard what became
	// of its last message when it writes the next.
	open    [48]threads.Key
	threads int
}

// variants are enough for each role to meet each dialect, sequenced and not.
const variants = 24

func roleIn(variant int) string { return []string{buyer, shop}[variant/4%2] }

// freightSpecs returns the variants, and a function that finds that of a thread.
func freightSpecs() (specs []*fsmspec.Spec, of func(threads.Key) *fsmspec.Spec) {
	for variant := range uint64(variants) {
		specs = append(specs, hurried(newFreight(variant)))
	}
	return specs, func(key threads.Key) *fsmspec.Spec {
		var n int
		must(fmt.Sscanf(key.ID, "t%d", &n))
		return specs[n%variants]
	}
}

func freightProgram() program {
	specs, specOf := freightSpecs()
	roles := map[*fsmspec.Spec]string{}
	for variant, spec := range specs {
		roles[spec] = roleIn(variant)
	}
	return program{
		engine: func(h host, config engine.Config) *engine.Engine { return h.freightEngine(config, roles) },
		act: func(ctx context.Context, eng *engine.Engine, key threads.Key, chance *rand.Rand) (engine.Result, error) {
			return act(ctx, eng, specOf(key), key, moveOnFreight, chance)
		},
	}
}

func newSiege(c *cluster) *siege {
	_, specOf := freightSpecs()
	books := newBooks(c.bank, specOf)
	s := &siege{books: books, peer: newSelfishPeer(c.chance, books)}
	for i := range s.open {
		s.open[i] = s.newThread()
	}
	return s
}

func (s *siege) newThread() threads.Key {
	s.threads++
	return threads.Key{Self: roleIn(s.threads % variants), ID: fmt.Sprint("t", s.threads)}
}

// besiege returns something for a replica to do, or a message of the peer's.
func (c *cluster) besiege() (o order, ok bool) {
	if c.calm {
		return o, false
	}
	s, slot := c.siege, c.chance.IntN(len(c.siege.open))
	key := s.open[slot]
	if s.books.leave(key, c.chance) {
		s.open[slot] = s.newThread()
	}
	if c.chance.IntN(2) == 0 {
		return order{Act: &key, Seed: c.chance.Uint64()}, true
	}
	for _, m := range s.peer.write(key) {
		c.queue = append(c.queue, order{Receive: &m})
	}
	return c.next()
}

// auditSiege lets all fall quiet, and holds the bank to the books.
func (c *cluster) auditSiege(url string) {
	c.t.Helper()
	r := c.read(url)
	defer func() { must(0, r.Close()) }()
	// The books must have every event up to the moment at which the store was read, and the bank no later
	// request. Timeouts and purges go on meanwhile, so that may take several tries.
	var stored []engine.Thread
	c.until("nothing happens while the store is read", 2*time.Minute, func() bool {
		stored = c.quieten(r)
		still := true
		c.watch = func(l line) { still = still && l.Event == nil && l.Request == nil }
		c.tell(order{Echo: true})
		c.watch = nil
		if still {
			c.siege.books.audit(stored)
		}
		return still
	})
	c.judgeClaims(r)
	c.calm = false
}
