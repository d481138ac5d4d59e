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
	for flaw, words := range map[flaw]string{looseAnswer: "the receipt for", noUndo: "the bank holds +1"} {
		found := false
		for seed := uint64(0); seed < 5000 && !found; seed++ {
			found = slices.ContainsFunc(play(t, seed, flaw).faults, func(fault string) bool { return strings.HasPrefix(fault, words) })
		}
		if !found {
			t.Errorf("no run found %q", words)
		}
	}
}
