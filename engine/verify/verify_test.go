package verify_test

import (
	"context"
	"errors"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/parley-engine/parley/engine/verify"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/internal/parleytest"
	"github.com/parley-engine/parley/problem"
)

// planted returns the college definition with each old text replaced by a new one.
func planted(t *testing.T, oldNew ...string) string {
	t.Helper()
	text, err := os.ReadFile("../testdata/college.yaml")
	if err != nil {
		t.Fatal(err)
	}
	for i := 0; i < len(oldNew); i += 2 {
		if !strings.Contains(string(text), oldNew[i]) {
			t.Fatalf("the definition has no %q", oldNew[i])
		}
	}
	return strings.NewReplacer(oldNew...).Replace(string(text))
}

func check(t *testing.T, definition string, config verify.Config) *verify.Result {
	t.Helper()
	spec, err := fsmspec.Parse("college.yaml", []byte(definition))
	if err != nil {
		t.Fatal(err)
	}
	result, err := verify.Check(t.Context(), spec, config)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func kinds(result *verify.Result) (all []verify.Kind) {
	for _, f := range result.Findings {
		all = append(all, f.Kind)
	}
	return slices.Compact(all)
}

func TestTheCollegeDefinitionPassesAtTheDefaultBounds(t *testing.T) {
	result := check(t, planted(t), verify.Config{})
	if !result.Passed(false) || result.Passed(true) || result.Faults != 2 {
		t.Errorf("got %+v", result)
	}
	if got, want := kinds(result), []verify.Kind{verify.Loss, verify.NoCounterpart}; !slices.Equal(got, want) {
		t.Errorf("found %v, want %v", got, want)
	}
}

var threeFaults = flag.Bool("three-faults", false, "check the college definition with three faults")

func TestTheCollegeDefinitionPassesWithThreeFaults(t *testing.T) {
	if !*threeFaults {
		t.Skip("it takes a quarter of a minute, so it needs -three-faults")
	}
	if result := check(t, planted(t), verify.Config{Faults: 3}); !result.Passed(false) || result.Faults != 3 {
		t.Errorf("got %+v", result)
	}
}

func TestProgressIsToldAfterEvery50000States(t *testing.T) {
	if testing.Short() {
		t.Skip("it explores that many")
	}
	var told []int
	check(t, planted(t), verify.Config{Faults: 3, MaxStates: 50_001, Progress: func(states int) { told = append(told, states) }})
	if !slices.Equal(told, []int{50_000}) {
		t.Errorf("it was told of %v", told)
	}
}

// plants has one fault of each kind, and what is said of it.
var plants = []struct {
	kind    verify.Kind
	warning bool
	edits   []string
	summary string
	steps   int
}{
	{verify.Refusal, false, []string{"{receive: {letter: collecting, submit", "{receive: {submit"}, "college refuses letter in collecting", 4},
	{
		verify.Refusal, false,
		[]string{"{receive: {request-payment: pay}}", "{receive: {request-payment: pay}, send: {withdraw: done}}", "checking:        {", "checking: {receive: {withdraw: done}, "},
		"since both parties sent at once", 7,
	},
	{
		verify.Deadlock, false, []string{"reviewing:       {send: {decision", "reviewing: {receive: {decision"},
		"applicant waits in paid for decision and college waits in reviewing for decision", 8,
	},
	{
		verify.Deadlock, false, []string{"reviewing:       {send: {decision", "reviewing: {event: {poll: reviewing}, receive: {decision"},
		"college waits in reviewing", 8,
	},
	{
		verify.OutOfStep, false, []string{"follows: [get-pay-details]", "", "follows: [collecting]", "follows: [collecting, get-pay-details]"},
		"college is in get-pay-details with submit, request-payment in effect only there", 8,
	},
	{
		verify.Endless, false,
		[]string{
			"timeout: 14d", "timeout: {after: 14d, then: w.get-pay-details.req.time}",
			"sequenced: true", "sequenced: true\nmax_errors: {per: 1h}\nproblems: [{code: w, then: escalate}]",
		},
		"reports go on for ever", 0,
	},
	{verify.Loss, true, nil, "applicant waits in submitted for request-payment for good", 0},
	{verify.NoCounterpart, true, nil, "college's state checking has no counterpart", 6},
	{verify.Unsequenced, true, []string{"sequenced: true", ""}, "when messages cross or overtake", 0},
	{
		verify.TooLate, true,
		[]string{"{send: {decision: done}}", "{send: {decision: filing}}\n      filing: {event: {file: done}}"},
		"a problem can reach applicant after it finished in done", 12,
	},
}

func TestEachPlantedFaultIsFound(t *testing.T) {
	for _, plant := range plants {
		t.Run(string(plant.kind), func(t *testing.T) {
			definition := planted(t, plant.edits...)
			result := check(t, definition, verify.Config{Faults: 1})
			i := slices.IndexFunc(result.Findings, func(f verify.Finding) bool {
				return f.Kind == plant.kind && strings.Contains(f.Summary, plant.summary)
			})
			if i < 0 {
				t.Fatalf("found only %v", kinds(result))
			}
			f := result.Findings[i]
			if f.Warning != plant.warning || result.Passed(false) != plant.warning || f.Cure == "" || plant.steps > 0 && len(f.Trace) != plant.steps {
				t.Errorf("passed %v, with %s: %s\n%s", result.Passed(false), f.Summary, f.Cure, strings.Join(f.Trace, "\n"))
			}
			for _, f := range result.Findings {
				reproduce(t, definition, f)
			}
		})
	}
}

// reproduce runs a finding's scenario on real engines, which must reach the same end.
func reproduce(t *testing.T, definition string, f verify.Finding) {
	t.Helper()
	text := f.Scenario("college.yaml")
	dir := t.TempDir()
	for name, content := range map[string][]byte{"college.yaml": []byte(definition), "run.yaml": text} {
		if err := os.WriteFile(filepath.Join(dir, name), content, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	out, err := exec.CommandContext(t.Context(), parleytest.Path(t), "run", filepath.Join(dir, "run.yaml")).CombinedOutput()
	if err != nil || !strings.Contains(string(text), "expect: {") {
		t.Errorf("%v\n%s\n%s", err, out, text)
	}
}

func TestAWrongFollowsIsAnErrorEvenWithoutSequencing(t *testing.T) {
	definition := planted(t, "sequenced: true", "", "follows: [get-pay-details]", "", "follows: [collecting]", "follows: [collecting, get-pay-details]")
	if got := kinds(check(t, definition, verify.Config{Faults: 1})); got[0] != verify.OutOfStep {
		t.Errorf("found %v", got)
	}
}

func TestADefinitionThatDefersStaysInStep(t *testing.T) {
	result := check(t, `
protocol: https://example.com/x/1.0
sequenced: true
roles:
  a: {initial: s, states: {s: {send: {one: t}}, t: {send: {two: u}}, u: {send: {three: w}}, w: {receive: {reply: d}}, d: {final: true}}}
  b:
    initial: s
    states:
      s: {receive: {one: thinking}}
      thinking: {event: {think: t}, defer: [two, three]}
      t: {receive: {two: u}}
      u: {receive: {three: w}}
      w: {send: {reply: d}}
      d: {final: true}
`, verify.Config{})
	if !result.Passed(false) {
		t.Errorf("%s\n%s", result.Findings[0].Summary, strings.Join(result.Findings[0].Trace, "\n"))
	}
}

func TestAnExplorationThatIsCutShortIsNoPass(t *testing.T) {
	if result := check(t, planted(t), verify.Config{MaxStates: 500}); result.Passed(false) || result.Faults != 0 || result.Cut != verify.TooManyStates {
		t.Errorf("got %+v", result)
	}
	spec, _ := fsmspec.Parse("college.yaml", []byte(planted(t)))
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if result, err := verify.Check(ctx, spec, verify.Config{}); err != nil || result.Passed(false) || result.Faults != verify.Unexplored || result.Cut != verify.Cancelled {
		t.Errorf("got %+v, %v", result, err)
	}
}

func TestASearchThatIsCutShortFindsNothingThatTheWholeDoesNot(t *testing.T) {
	const wrongFollows = `
protocol: https://example.com/x/1.0
roles:
  a: {initial: s, states: {s: {send: {go: w}}, w: {receive: {ok: done}, follows: [s]}, done: {final: true}}}
  b: {initial: s, states: {s: {receive: {go: r}}, r: {send: {ok: done}}, done: {final: true}}}`
	// Only the end of the search shows that sequencing mends its errors, that its last
	// transition is used, and that its entry is not stale.
	const unordered = `
protocol: https://example.com/x/1.0
accept: [{kind: loss, state: w, reason: the transport retries}]
roles:
  a: {initial: s, states: {s: {send: {one: t}}, t: {send: {two: w}}, w: {receive: {ok: done}}, done: {final: true}}}
  b: {initial: s, states: {s: {receive: {one: t}}, t: {receive: {two: w}}, w: {send: {ok: done}}, done: {final: true}}}`
	for definition, kind := range map[string]verify.Kind{wrongFollows: verify.OutOfStep, unordered: verify.Unsequenced} {
		whole := check(t, definition, verify.Config{Faults: 1})
		if !slices.Contains(kinds(whole), kind) || whole.Passed(false) != (kind == verify.Unsequenced) {
			t.Fatalf("the whole search gives %v", kinds(whole))
		}
		for most := 1; most < whole.States; most += 1 + most/16 {
			got := kinds(check(t, definition, verify.Config{Faults: 1, MaxStates: most}))
			if slices.ContainsFunc(got, func(kind verify.Kind) bool { return !slices.Contains(kinds(whole), kind) }) {
				t.Fatalf("%d states give %v, and all of them %v", most, got, kinds(whole))
			}
		}
	}
}

func TestARuleMayGiveAnAriesCodeAStateThatOneRoleLacks(t *testing.T) {
	result := check(t, `
protocol: https://example.com/x/1.0
dialect: aries
problems: [{code: e, scope: w}]
roles:
  a: {initial: s, states: {s: {send: {go: w}}, w: {receive: {ok: done}, follows: [r]}, done: {final: true}}}
  b: {initial: s, states: {s: {receive: {go: r}}, r: {send: {ok: done}}, done: {final: true}}}`, verify.Config{Faults: 1})
	if !result.Passed(false) || result.Faults != 1 {
		t.Errorf("got %+v", result)
	}
}

func TestTheSameDefinitionGivesTheSameResult(t *testing.T) {
	if a, b := check(t, planted(t), verify.Config{Faults: 1}), check(t, planted(t), verify.Config{Faults: 1}); !reflect.DeepEqual(a, b) {
		t.Errorf("got %+v, and then %+v", a, b)
	}
}

func TestWhatCannotBeExploredSaysSo(t *testing.T) {
	if _, err := verify.Check(t.Context(), &fsmspec.Spec{}, verify.Config{}); !errors.Is(err, problem.InvalidConfiguration) {
		t.Errorf("got %v", err)
	}
	one := "{protocol: https://example.com/x/1.0, roles: {only: {initial: a, states: {a: {}}}}}"
	if got := kinds(check(t, one, verify.Config{})); !slices.Equal(got, []verify.Kind{verify.OneRole}) {
		t.Errorf("found %v", got)
	}
}

func TestMain(m *testing.M) {
	defer parleytest.Remove()
	m.Run()
}
