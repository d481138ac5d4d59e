package release

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/parley-engine/parley/tests/release/internal/player"
	"github.com/parley-engine/parley/threads"
)

var (
	seeds       = flag.Int("seeds", 60, "seeds on which a released party plays today's, for each of college and chess")
	definitions = flag.Int("definitions", 40, "generated definitions on which they play, each with a twentieth of the seeds")
)

// An arena has two parties on the newest release, and the games that it knew.
type arena struct {
	t        *testing.T
	release  release
	released [2]contestant
}

// The first release is left out, since its rules for an error of scope m are known to differ.
func newArena(t *testing.T) arena {
	t.Parallel()
	a := arena{t: t, release: releases[len(releases)-1]}
	a.released = [2]contestant{a.newParty(), a.newParty()}
	return a
}

func (a arena) newParty() contestant {
	return start[player.Order, player.Answer](a.t, a.release.program(a.t, "play")).ask
}

func (a arena) example(name string) game {
	return newGame(name, string(must(os.ReadFile(filepath.Join(a.release.tree(a.t), "examples", name, name+".yaml")))))
}

// generated asks the release's generator, so that a change to today's changes no game.
func (a arena) generated(n int) game {
	return newGame(fmt.Sprint("definition ", n), a.released[0](player.Order{Call: player.Generate, Seed: uint64(n)}).Definition)
}

// todays returns a party on today's code.
func todays(t *testing.T) contestant {
	p := new(player.Player)
	return func(o player.Order) player.Answer { return p.Obey(t.Context(), o) }
}

// compare plays each seed three times: with two released parties, and with the challenger in each role.
func (a arena) compare(tr *trial, challenger contestant, g game, firstSeed, count int) {
	for seed := firstSeed; seed < firstSeed+count; seed++ {
		released := play(a.t, g, seed, a.released)
		if tr.note(released); released.ending() == unexplained {
			a.t.Logf("two released parties split for no known reason, on %s", released)
		}
		for i, role := range g.roles {
			pair := a.released
			pair[i] = challenger
			tr.add(released, play(a.t, g, seed, pair), role)
		}
	}
}

func TestMixedPairsSplitNoMoreThanReleasedOnes(t *testing.T) {
	a, tr, now := newArena(t), newTrial(), todays(t)
	a.compare(tr, now, a.example("college"), 0, *seeds)
	a.compare(tr, now, a.example("chess"), 0, *seeds)
	for n, each := 0, max(*seeds/20, 1); n < *definitions; n++ {
		a.compare(tr, now, a.generated(n), n*each, each)
	}
	t.Logf("\n%s", tr)
	if failure := tr.failure(); failure != "" {
		t.Error(failure)
	}

	// Without these, the trial would prove little.
	compared, _ := tr.same.count(inStep.is)
	if all := 2 * (2**seeds + *definitions*max(*seeds/20, 1)); compared < all/2 {
		t.Errorf("only %d of %d matches kept to the messages of a released pair that ended in step", compared, all)
	}
	for _, what := range []string{
		"lost", "duplicated", "scope m", "scope p", "state scope", "handler's refusal", "timeout error",
		string(threads.EventHeld), string(threads.EventDropped), string(threads.EventParked), string(threads.EventEscalated),
		string(threads.EventLate), string(threads.EventCompleted),
	} {
		if !tr.seen[what] {
			t.Errorf("no match had this: %s", what)
		}
	}
}
