package agreement

import (
	"flag"
	"fmt"
	"runtime/debug"
	"slices"
	"strings"
	"testing"

	"github.com/parley-engine/parley/engine/verify"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/internal/gendef"
)

var (
	definitions = flag.Int("definitions", 0, "how many definitions to generate; 0 is a few, with -narrow and a low -max-states")
	firstSeed   = flag.Uint64("seed", 0, "the seed of the first")
	states      = flag.Int("states", 6, "the most states that the roles of a definition share")
	faults      = flag.Int("faults", 2, "the most faults in one run, from 1")
	loops       = flag.Int("loops", 2, "how often one transition may be in effect at once")
	maxStates   = flag.Int("max-states", 5_000_000, "the most states to explore for one definition")
	narrow      = flag.Bool("narrow", false, "check a definition that has too many states with fewer loops, and then fewer faults, instead of failing")
	oneLoop     = flag.Bool("one-loop", false, "pass over the definitions that have not just one loop")
	plain       = flag.Bool("plain", false, "leave out wins, ignore, choices, late messages and the like")
)

const cutShort = "the search was cut short"

// verdict checks a definition, and returns what is wrong with the outcome, if anything. The
// generator's definitions are sound, so any error is the rules' and keeps the search from its bounds.
func verdict(t *testing.T, definition []byte, config verify.Config) (result *verify.Result, wrong string) {
	t.Helper()
	spec, err := fsmspec.Parse("generated.yaml", definition)
	if err == nil {
		result, err = verify.Check(t.Context(), spec, config)
	}
	if err != nil {
		t.Fatalf("%v\n%s", err, definition)
	}
	if errors := slices.DeleteFunc(slices.Clone(result.Findings), func(f verify.Finding) bool { return f.Warning }); len(errors) > 0 {
		f := slices.MinFunc(errors, func(a, b verify.Finding) int { return len(a.Trace) - len(b.Trace) })
		return result, fmt.Sprintf("%s: %s\n  %s", f.Kind, f.Summary, strings.Join(f.Trace, "\n  "))
	}
	if result.Cut != "" {
		return result, fmt.Sprintf("%s (%s) after %d states", cutShort, result.Cut, result.States)
	}
	return result, ""
}

// narrowed is [verdict] with as many loops as fit. With one loop, a cut is not wrong: the
// result says how many faults were explored.
func narrowed(t *testing.T, definition []byte, config verify.Config) (result *verify.Result, wrong string) {
	t.Helper()
	const growth = 12 // One more fault seldom multiplies the states by less.
	for ; ; config.Loops-- {
		if config.Loops > 1 && config.Faults > 1 {
			trial := verify.Config{Faults: config.Faults - 1, Loops: config.Loops, MaxStates: max(config.MaxStates/growth, 1)}
			if result, _ := verdict(t, definition, trial); result.Cut != "" {
				continue
			}
		}
		if result, wrong = verdict(t, definition, config); !strings.HasPrefix(wrong, cutShort) {
			return result, wrong
		} else if config.Loops == 1 {
			return result, ""
		}
	}
}

// countLoops returns how many transitions lead back to a state on the way to them, in the role that has more.
func countLoops(t *testing.T, definition []byte) (most int) {
	spec, err := fsmspec.Parse("generated.yaml", definition)
	if err != nil {
		t.Fatal(err)
	}
	for _, role := range spec.Expanded().Roles {
		onTheWay := map[string]bool{} // False once all that follows a state has been seen.
		var walk func(string) int
		walk = func(state string) (loops int) {
			if on, met := onTheWay[state]; on {
				return 1
			} else if met {
				return 0
			}
			onTheWay[state] = true
			for _, move := range role.States[state].Moves() {
				for _, to := range move.To {
					loops += walk(to)
				}
			}
			onTheWay[state] = false
			return loops
		}
		most = max(most, walk(role.Initial))
	}
	return most
}

func quickCount() int {
	if info, ok := debug.ReadBuildInfo(); testing.Short() || ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		return 4
	}
	return 20
}

func TestGeneratedDefinitionsStayInStep(t *testing.T) {
	defer debug.SetGCPercent(debug.SetGCPercent(300))
	count, config, judge := *definitions, verify.Config{Faults: *faults, Loops: *loops, MaxStates: *maxStates}, verdict
	if *narrow || count == 0 {
		judge = narrowed
	}
	if count == 0 {
		count, config.MaxStates = quickCount(), min(config.MaxStates, 15_000)
	}
	explored, withAllFaults, tally := 0, 0, map[string]int{}
	for i, seed := 0, *firstSeed; i < count; seed++ {
		definition := gendef.Definition(seed, gendef.Options{States: *states, Plain: *plain})
		if *oneLoop && countLoops(t, definition) != 1 {
			continue
		}
		result, wrong := judge(t, definition, config)
		if explored += result.States; wrong != "" {
			tally["failed"]++
			t.Errorf("seed %d: %s\n%s", seed, wrong, definition)
		} else {
			tally[fmt.Sprintf("faults=%d,loops=%d", result.Faults, result.Loops)]++
		}
		if result.Faults == config.Faults {
			withAllFaults++
		}
		if i++; i%50 == 0 || i == count {
			t.Logf("%d definitions and %d states; by the bounds that were explored in full: %v", i, explored, tally)
		}
	}
	if 2*withAllFaults < count {
		t.Errorf("only %d of %d definitions were explored with %d faults", withAllFaults, count, config.Faults)
	}
}

func TestASplitOrACutFails(t *testing.T) {
	const wrongFollows = `
protocol: https://example.com/x/1.0
sequenced: true
roles:
  a: {initial: s, states: {s: {send: {go: w}}, w: {receive: {ok: done}, follows: [s]}, done: {final: true}}}
  b: {initial: s, states: {s: {receive: {go: r}}, r: {send: {ok: done}}, done: {final: true}}}`
	for _, judge := range []func(*testing.T, []byte, verify.Config) (*verify.Result, string){verdict, narrowed} {
		if _, wrong := judge(t, []byte(wrongFollows), verify.Config{Faults: 2, Loops: 2, MaxStates: 1000}); !strings.HasPrefix(wrong, "out-of-step: ") ||
			!strings.Contains(wrong, "a sends go") {
			t.Errorf("a split gives %q", wrong)
		}
	}
	if _, wrong := verdict(t, gendef.Definition(0, gendef.Options{States: 4}), verify.Config{MaxStates: 2}); !strings.HasPrefix(wrong, cutShort) {
		t.Errorf("a cut gives %q", wrong)
	}
}
