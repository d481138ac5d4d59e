package ledger

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/threads"
)

// haulage is the plot of the freight protocol: one engine and the selfish peer, or two honest engines.
type haulage struct {
	spec  *fsmspec.Spec // The engines'. The books may have another.
	books *books
	peer  *selfishPeer // It is nil if both parties are engines.
	// thread counts those that have been left behind.
	thread int
}

func (h *haulage) engine(host host, config engine.Config, self string) *engine.Engine {
	config.Listeners = []engine.Listener{func(_ context.Context, e threads.Event) error { h.books.hear(e); return nil }}
	return host.freightEngine(config, map[*fsmspec.Spec]string{h.spec: self})
}

func (h *haulage) act(w *world) {
	key := threads.Key{Self: pick(w.chance, w.parties), ID: fmt.Sprint("t", h.thread)}
	if h.books.leave(key, w.chance) {
		h.thread++
	}
	if w.chance.IntN(20) == 0 {
		key.ID = fmt.Sprint("t", w.chance.IntN(h.thread+1))
	}
	if h.peer == nil || w.chance.IntN(2) == 0 {
		w.check(act(w.ctx, w.engine(key.Self), h.spec, key, moveOnFreight, w.chance))
	} else {
		w.flight = append(w.flight, h.peer.write(key)...)
	}
	for len(w.flight) > 0 && w.chance.IntN(5) > 0 { // Or few threads would get far.
		w.deliver(0)
	}
}

func (h *haulage) carry(w *world, m threads.Outbound) {
	if h.peer == nil {
		w.flight = append(w.flight, m)
	} else {
		h.peer.read(m)
	}
}

func (*haulage) purged(engine.Thread) {}

func (h *haulage) audit(_ *world, stored []engine.Thread) { h.books.audit(stored) }

// A haul is how a seeded run of the freight protocol is set up.
type haul struct {
	honest bool
	// misread, if set, says which states commit for the engine, whose definition then differs from the books'.
	misread func(ours, commits bool) bool
	flaw    flaw
}

func (h haul) play(t *testing.T, seed uint64) *world {
	w, spec := newWorld(t.Context(), seed, h.flaw), newFreight(seed)
	plot := &haulage{spec: spec, books: newBooks(w.bank, func(threads.Key) *fsmspec.Spec { return spec })}
	parties := []string{buyer, shop}
	if !h.honest {
		plot.peer, parties = newSelfishPeer(w.chance, plot.books), []string{pick(w.chance, parties)}
	}
	if h.misread != nil {
		plot.spec = withPoints(spec, func(role, state string) bool {
			return state != "start" && h.misread(role == parties[0], spec.Roles[role].States[state].Commits)
		})
	}
	w.briefStalls = true
	w.begin(plot, parties...)
	w.turns(40)
	if w.audit(); len(w.faults) == 0 {
		w.pass(7 * time.Hour) // Whatever is still open times out, or is purged.
		w.audit()
	}
	return w
}

// playAll plays the seeds that the flags ask for, and fails unless each of the cases came up.
func (h haul) playAll(t *testing.T, cases ...string) {
	tally := map[string]int{}
	for seed := *firstSeed; seed < *firstSeed+*seeds; seed++ {
		w := h.play(t, seed)
		if len(w.faults) > 0 {
			t.Errorf("-first-seed %d -seeds 1:\n%s", seed, strings.Join(w.faults, "\n"))
		}
		for what, n := range w.bank.tally {
			tally[what] += n
		}
	}
	t.Log(tally)
	for _, what := range append(cases,
		"kept by our point, sent", "kept by our point, received", "kept by our point, fired", "kept by the peer's point",
		"kept at a named point", "kept through a purge", "refunded after a point", "cancelled after a point",
		"dispute", "abandoned", "restart",
	) {
		if tally[what] == 0 && *seeds >= 300 {
			t.Errorf("no run had a case of %q", what)
		}
	}
}

func TestPointsHoldAgainstASelfishPeer(t *testing.T) {
	haul{}.playAll(t, "impossible point named", "silenced")
}

func TestPointsHoldBetweenHonestEngines(t *testing.T) { haul{honest: true}.playAll(t) }

func TestTheBooksCanFail(t *testing.T) {
	const givenUp, kept = "a final fee was given up", "a fee was kept"
	for name, c := range map[string]struct {
		haul  haul
		words string
	}{
		"the engine lacks its own points":   {haul{misread: func(ours, commits bool) bool { return commits && !ours }}, givenUp},
		"it lacks the peer's":               {haul{misread: func(ours, commits bool) bool { return commits && ours }}, givenUp},
		"it has further points of its own":  {haul{misread: func(ours, commits bool) bool { return commits || ours }}, kept},
		"it grants the peer further points": {haul{misread: func(ours, commits bool) bool { return commits || !ours }}, kept},
		"the host refunds nothing":          {haul{flaw: noUndo}, kept},
	} {
		found := false
		for seed := uint64(0); seed < 200 && !found; seed++ {
			found = slices.ContainsFunc(c.haul.play(t, seed).faults, func(fault string) bool { return strings.HasPrefix(fault, c.words) }) &&
				len(haul{}.play(t, seed).faults) == 0
		}
		if !found {
			t.Errorf("%s, yet no run found %q", name, c.words)
		}
	}
}
