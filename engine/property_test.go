package engine_test

import (
	"errors"
	"flag"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/internal/gendef"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/policy"
)

var (
	runs        = flag.Int("runs", 160, "random runs for each definition in the property test")
	definitions = flag.Int("definitions", 120, "generated definitions in the property test, each with ten runs")
)

func rules(list ...policy.Rule) edit { return func(s *fsmspec.Spec) { s.Problems = list } }

func committing(role, state string) edit {
	return inState(role, state, func(s *fsmspec.State) { s.Commits = true })
}

var warnings = rules(policy.Rule{Code: "w.*.now", Then: policy.Escalate}, policy.Rule{Code: "w.*.later", Then: policy.Ask})

func chaosDefinitions() map[string]*fsmspec.Spec {
	retryMove := inState("white", "their-turn", func(s *fsmspec.State) { s.Timeout.Then = "e.my-turn.req.time" })
	hourly := func(s *fsmspec.Spec) { s.MaxErrors.Per, s.Hold.Count = time.Hour, 3 }
	waitAgain := inState("college", "get-pay-details", func(s *fsmspec.State) { s.Timeout.Then = "e.get-pay-details.req.time" })
	return map[string]*fsmspec.Spec{
		"college":                      load("college", warnings),
		"college, abandoning":          load("college", warnings, abandons),
		"college, short trail":         load("college", warnings, trail(2), limit(4)),
		"college, waiting again":       load("college", warnings, waitAgain, hourly),
		"college, Aries":               load("college", speaking(message.Aries), rules(policy.Rule{Code: "w.*.now", Then: policy.Escalate}, policy.Rule{Code: "e.m", Scope: "m"})),
		"college, deferring":           load("college", warnings, reading),
		"college, with points":         load("college", warnings, committing("college", "reviewing"), committing("applicant", "pay")),
		"chess, with points":           load("chess", warnings, committing("white", "my-turn"), committing("black", "my-turn")),
		"chess":                        load("chess", warnings),
		"chess, retrying, short trail": load("chess", warnings, retryMove, hourly, trail(3)),
	}
}

// TestPartiesStayInStep joins two engines by a network that duplicates, delays,
// reorders and loses, and injects problems of every kind.
func TestPartiesStayInStep(t *testing.T) {
	for name, spec := range chaosDefinitions() {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			var total tally
			total.add(t, name, spec, 0, *runs)
			total.check(t)
		})
	}
}

// TestPartiesStayInStepOnAnyDefinition does the same on generated definitions.
func TestPartiesStayInStepOnAnyDefinition(t *testing.T) {
	const parts, each = 4, 10
	for part := range parts {
		t.Run(fmt.Sprint("part ", part), func(t *testing.T) {
			t.Parallel()
			var total tally
			for seed := part; seed < *definitions; seed += parts {
				text := gendef.Definition(uint64(seed), gendef.Options{States: 6})
				spec := must(fsmspec.Parse("generated", text))
				warnings(spec)
				total.add(t, fmt.Sprintf("definition %d:\n%s", seed, text), spec, seed*each, each)
			}
			total.check(t)
		})
	}
}

// A tally counts random runs, the moments at which they were quiet, and the runs that ended in a
// dispute. Those with a point are counted apart too.
type tally struct{ runs, compared, disputes, withPoints, disputesWithPoints int }

func (total *tally) add(t *testing.T, name string, spec *fsmspec.Spec, firstSeed, count int) {
	for seed := firstSeed; seed < firstSeed+count; seed++ {
		c := newChaos(t, spec, seed)
		if err := c.run(); err != nil {
			t.Fatalf("%s\nseed %d: %v\n%s", name, seed, err, strings.Join(c.log, "\n"))
		}
		total.runs, total.compared, total.disputes = total.runs+1, total.compared+c.compared, total.disputes+c.told[0]
		if c.hasPoints {
			total.withPoints, total.disputesWithPoints = total.withPoints+1, total.disputesWithPoints+c.told[0]
		}
	}
}

// check keeps a dispute from passing for agreement too often.
func (total *tally) check(t *testing.T) {
	t.Logf("%+v", *total)
	if total.compared < total.runs || 20*(total.disputes-total.disputesWithPoints) > total.runs-total.withPoints || 4*total.disputes > 3*total.runs {
		t.Errorf("too few quiet moments were compared, or too many runs ended in a dispute: %+v", *total)
	}
}

// TestThePropertyCanFail breaks rule 12: without received_orders, no party can
// tell which messages crossed an error.
func TestThePropertyCanFail(t *testing.T) {
	spec := chaosDefinitions()["college"]
	for seed := range 400 {
		c := newChaos(t, spec, seed)
		c.tamper = func(m *message.Message) { m.Received = nil }
		if errors.Is(c.run(), errOutOfStep) {
			return
		}
	}
	t.Error("no run left the parties out of step")
}
