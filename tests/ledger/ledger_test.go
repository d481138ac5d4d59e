package ledger

import (
	"flag"
	"slices"
	"strings"
	"testing"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/threads"
)

var (
	seeds     = flag.Uint64("seeds", 300, "how many seeded runs to play")
	firstSeed = flag.Uint64("first-seed", 0, "the seed of the first")
)

var spec = newSpec()

// shopping is the plot of two honest engines, whose definition has no points.
type shopping struct {
	spec *fsmspec.Spec
	kept []charge // Those that stood on threads that were purged when complete.
}

func (s *shopping) engine(h host, config engine.Config, _ string) *engine.Engine {
	return h.engine(config, s.spec)
}

func (s *shopping) act(w *world) {
	key := threads.Key{Self: pick(w.chance, []string{buyer, buyer, shop}), ID: pick(w.chance, []string{"t", "t", "t", "u"})}
	w.check(act(w.ctx, w.engine(key.Self), s.spec, key, moveInShop, w.chance))
}

func (*shopping) carry(w *world, m threads.Outbound) { w.flight = append(w.flight, m) }

func (s *shopping) purged(last engine.Thread) {
	if last.Status == threads.Completed {
		s.kept = append(s.kept, owed(last)...)
	}
}

func (s *shopping) audit(w *world, stored []engine.Thread) {
	standing := slices.Clone(s.kept)
	for _, thread := range stored {
		standing = append(standing, owed(thread)...)
		w.bank.tally[string(thread.Status)]++
	}
	w.bank.audit(standing)
}

func play(t *testing.T, seed uint64, flaw flaw) *world {
	w, varied := newWorld(t.Context(), seed, flaw), *spec
	varied.Trail, varied.Sequenced = pick(w.chance, []int{1, 3, 16}), w.chance.IntN(4) > 0
	varied.OnProtocolError = pick(w.chance, []fsmspec.Ending{fsmspec.Reset, fsmspec.Reset, fsmspec.Abandon})
	w.begin(&shopping{spec: &varied}, buyer, shop)
	for range 4 {
		w.turns(50)
		w.audit()
	}
	return w
}

func TestTheBankHoldsTheChargesOfTheStepsThatStand(t *testing.T) {
	tally := map[string]int{}
	for seed := *firstSeed; seed < *firstSeed+*seeds; seed++ {
		w := play(t, seed, sound)
		if len(w.faults) > 0 {
			t.Fatalf("-first-seed %d -seeds 1:\n%s", seed, strings.Join(w.faults, "\n"))
		}
		for what, n := range w.bank.tally {
			tally[what] += n
		}
	}
	t.Log(tally)
	for _, what := range []string{
		"standing", "receipt", "refund of charged", "refund of declined", "refund of ", "repeat of charged", "repeat of refunded",
		"restart", "purge", "completed", "abandoned", "silenced",
	} {
		if tally[what] == 0 && *seeds >= 100 {
			t.Errorf("no run had a case of %q", what)
		}
	}
}

func TestTheLedgerCanFail(t *testing.T) {
	const searched = 5000
	for _, c := range []struct {
		flaw  flaw
		words string
		// known is a seed that showed the flaw, and the search begins there. A loose answer
		// shows once in thousands of runs.
		known uint64
	}{{looseAnswer, "the receipt for", 2887}, {noUndo, "the bank holds +1", 0}} {
		found := false
		for i := uint64(0); i < searched && !found; i++ {
			seed := (c.known + i) % searched
			found = slices.ContainsFunc(play(t, seed, c.flaw).faults, func(fault string) bool { return strings.HasPrefix(fault, c.words) })
			if found && i > 0 {
				t.Logf("to spare this search, make %d the known seed for %q", seed, c.words)
			}
		}
		if !found {
			t.Errorf("no run found %q", c.words)
		}
	}
}
