package verify

import (
	"slices"
	"strings"
	"testing"

	"github.com/parley-engine/parley/fsmspec"
)

func explorerOf(t *testing.T, definition string) *explorer {
	t.Helper()
	spec, err := fsmspec.Parse("x.yaml", []byte("protocol: https://example.com/x/1.0\nsequenced: true\n"+definition))
	if err != nil {
		t.Fatal(err)
	}
	x, err := newExplorer(spec, Config{Loops: 2, MaxStates: 100_000}, searchOptions{workers: 1}, new(Result))
	if err != nil {
		t.Fatal(err)
	}
	return x
}

// The step is made to forget the point, and the checker, which reads the definition, must notice.
func TestTheCheckerSeesAPointThatDoesNotHold(t *testing.T) {
	for _, broken := range []bool{false, true} {
		x := explorerOf(t, `roles: {a: {mirror: b}, b: {initial: s, states: {s: {receive: {pay: paid}}, paid: {send: {ok: done}}, done: {final: true, commits: true}}}}`)
		if broken {
			x.parties[1].protocol.Commits = nil
		}
		if err := x.exploreHonestly(t.Context()); err != nil || len(x.found) > 0 {
			t.Fatalf("without faults: %v, %v", err, x.report())
		}
		if err := x.cheat(t.Context(), 2); err != nil {
			t.Fatal(err)
		}
		found := x.report()
		if caught := len(found) > 0 && found[0].Kind == PastPoint && !found[0].Warning &&
			strings.HasPrefix(found[0].Trace[len(found[0].Trace)-1], "b gets the forged {"); caught != broken || !broken && len(found) > 0 {
			t.Errorf("with broken %t, got %+v", broken, found)
		}
	}
}

func TestTheSearchRefusesStepsOnReplayAndHasBothPartiesOpenAgain(t *testing.T) {
	x := explorerOf(t, `roles: {b: {mirror: a}, a: {initial: s, states: {s: {send: {hi: w}, receive: {ho: w}}, w: {send: {note: w, bye: done}}, done: {final: true}}}}`)
	var balked, crossed bool
	x.watch = func(_ *explorer, v *visit) {
		balked = balked || v.path.action.balk > 0
		opens := func(wire []*packet) bool {
			return slices.ContainsFunc(wire, func(p *packet) bool { return p.name == "hi" || p.name == "ho" })
		}
		crossed = crossed || opens(v.wires[0]) && opens(v.wires[1])
	}
	if err := x.explore(t.Context(), 2); err != nil || !balked || !crossed || slices.ContainsFunc(x.found, isError) {
		t.Errorf("%v; balked %t, crossed %t, found %+v", err, balked, crossed, x.report())
	}
}
