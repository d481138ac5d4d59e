package ledger

import (
	"flag"
	"slices"
	"strings"
	"testing"
)

var (
	seeds     = flag.Uint64("seeds", 600, "how many seeded runs to play")
	firstSeed = flag.Uint64("first-seed", 0, "the seed of the first")
)

var spec = newSpec()

func play(t *testing.T, seed uint64, flaw flaw) *world {
	w := newWorld(t.Context(), seed, *spec, flaw)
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
	}{{looseAnswer, "the receipt for", 2351}, {noUndo, "the bank holds +1", 0}} {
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
