package verify

import (
	"flag"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/internal/gendef"
)

var (
	definitions = flag.Int("definitions", 10, "how many generated definitions each reduction is tried on")
	firstSeed   = flag.Uint64("seed", 0, "the seed of the first")
	mostStates  = flag.Int("max-states", 3_000, "the most states that a search without the reduction may have")
)

var none = reductions{merging: true, memo: true, turns: true, repairs: true, symmetry: true}

// generated returns a definition. Those of the generator are sequenced and sound, so
// some are made into others, which have more to find.
func generated(t testing.TB, seed uint64) (*fsmspec.Spec, string) {
	t.Helper()
	text := string(gendef.Definition(seed, gendef.Options{States: 2 + int(seed%3), Plain: seed%4 == 3}))
	switch seed % 8 {
	case 3:
		text = strings.Replace(text, "sequenced: true\n", "", 1)
	case 7:
		text = "dialect: aries\n" + text
	case 5:
		text = "max_errors: {count: 3, per: 1h, in_a_row: 2}\n" + text
	}
	spec, err := fsmspec.Parse("generated.yaml", []byte(text))
	if err != nil {
		t.Fatalf("%v\n%s", err, text)
	}
	return spec, text
}

// generatedAlike returns a definition whose roles are the same, as few generated ones are.
func generatedAlike(t *testing.T, seed uint64) (*fsmspec.Spec, string) {
	t.Helper()
	for seed *= 1000; ; seed++ {
		if text := gendef.Definition(seed, gendef.Options{States: 4}); strings.Contains(string(text), "like: ") {
			spec, err := fsmspec.Parse("generated.yaml", text)
			if err != nil {
				t.Fatal(err)
			}
			return spec, string(text)
		}
	}
}

// survey returns each finding of a search and each quiet world that it reached, in
// words and with a run to it, or nil if it was cut short. A search that passed over some
// runs could still have the same findings, but hardly the same worlds.
func survey(t *testing.T, spec *fsmspec.Spec, config Config, without reductions) map[string]func() []string {
	t.Helper()
	parties, err := newParties(spec)
	if err != nil {
		t.Fatal(err)
	}
	met, alike := map[string]func() []string{}, soleOpener(spec, parties) != 0
	result, err := check(t.Context(), spec, config, searchOptions{workers: 1, without: without, watch: func(x *explorer, w *visit) {
		if !w.quiet() || w.late { // A run ends unjudged once a problem came too late, which is a finding.
			return
		}
		words := fmt.Sprintf("after %d faults, lost %t, apart %t", w.faults, w.lost, w.apart())
		for _, i := range []int{int(w.opener) - 1, 2 - int(w.opener)} {
			s, role := w.sides[i], x.parties[i].role
			if alike {
				role = "one"
			}
			words += fmt.Sprintf("; %s is %s in %s with %d errors after", role, s.status, s.at.name, s.errors.Errors)
			for step := range s.history.len() {
				words += " " + x.parties[i].transitions[s.history.transition(step)].name
			}
		}
		if run := w.path; met[words] == nil {
			met[words] = func() []string { return x.retell(run).trace }
		}
	}})
	if err != nil {
		t.Fatal(err)
	}
	for _, f := range result.Findings {
		if f.Kind == OutOfStep || f.Kind == Unsequenced || f.Kind == Loss && f.Role == "" {
			f.Role, f.State, f.Message = "", "", "" // One run stands for many here, and any of the shortest will do.
		}
		if alike {
			f.Role = ""
		}
		met[finding(f)] = func() []string { return f.Trace }
	}
	if result.Cut != "" {
		return nil
	}
	return met
}

func finding(f Finding) string {
	return fmt.Sprint("the finding ", f.Kind, " ", f.Role, " ", f.State, " ", f.Message)
}

func TestEachReductionFindsWhatThePlainSearchFinds(t *testing.T) {
	for name, without := range map[string]reductions{
		"merging": {merging: true}, "memo": {memo: true}, "turns": {turns: true}, "repairs": {repairs: true},
		"symmetry": {symmetry: true}, "all": none,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			var compared [3]int // By faults.
			for seed := *firstSeed; seed < *firstSeed+uint64(*definitions); seed++ {
				spec, text := generated(t, seed)
				if name == "symmetry" {
					spec, text = generatedAlike(t, seed)
				}
				for _, config := range []Config{{Faults: 2, Loops: 1}, {Faults: 1, Loops: 2}} {
					config.MaxStates = *mostStates
					want := survey(t, spec, config, without)
					if want == nil {
						continue
					}
					compared[config.Faults]++
					config.MaxStates = 0
					got := survey(t, spec, config, reductions{})
					if without.turns && (got[finding(Finding{Kind: OutOfStep})] != nil || got[finding(Finding{Kind: Unsequenced})] != nil) {
						// A run ends where the parties are quiet and apart. In another order it can get past that.
						maps.DeleteFunc(want, func(words string, _ func() []string) bool {
							return got[words] == nil && strings.HasPrefix(words, "after")
						})
					}
					if lacking(got, want)+lacking(want, got) != "" {
						t.Fatalf("seed %d, %d faults: it misses\n%s\nand adds\n%s\n%s", seed, config.Faults, lacking(got, want), lacking(want, got), text)
					}
				}
			}
			if t.Logf("compared %d searches with one fault, and %d with two", compared[1], compared[2]); min(compared[1], compared[2]) == 0 {
				t.Error("too many were cut short")
			}
		})
	}
}

// lacking returns one thing that a survey lacks of another, if any.
func lacking(survey, of map[string]func() []string) string {
	for _, words := range slices.Sorted(maps.Keys(of)) {
		if survey[words] == nil {
			return words + "\n  " + strings.Join(of[words](), "\n  ")
		}
	}
	return ""
}

func college(t testing.TB) *fsmspec.Spec {
	t.Helper()
	spec, err := fsmspec.Load("../testdata/college.yaml")
	if err != nil {
		t.Fatal(err)
	}
	return spec
}

func TestTheResultIsTheSameOnAnyNumberOfCores(t *testing.T) {
	for _, config := range []Config{{Loops: 1}, {MaxStates: 5_000}} {
		var results [2]*Result
		for i, workers := range []int{1, 7} {
			var err error
			if results[i], err = check(t.Context(), college(t), config, searchOptions{workers: workers}); err != nil {
				t.Fatal(err)
			}
		}
		if !reflect.DeepEqual(results[0], results[1]) || len(results[0].Findings) == 0 {
			t.Errorf("one worker gives %+v, and seven %+v", results[0], results[1])
		}
	}
}

// BenchmarkReductions gives how many times more states and time the college definition takes
// without them, at one fault.
func BenchmarkReductions(b *testing.B) {
	spec := college(b)
	var states [2]int
	var took [2]time.Duration
	for b.Loop() {
		for i, without := range []reductions{{}, none} {
			began := b.Elapsed()
			result, err := check(b.Context(), spec, Config{Faults: 1}, searchOptions{workers: 1, without: without})
			if err != nil || !result.Passed(false) {
				b.Fatal(result, err)
			}
			states[i], took[i] = result.States, took[i]+b.Elapsed()-began
		}
	}
	b.ReportMetric(float64(states[1])/float64(states[0]), "x-states")
	b.ReportMetric(float64(took[1])/float64(took[0]), "x-time")
}
