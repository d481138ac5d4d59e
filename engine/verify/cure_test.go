package verify_test

import (
	"maps"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/parley-engine/parley/engine/verify"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/internal/gendef"
)

// edited returns a copy of a definition in which one state is changed.
func edited(spec *fsmspec.Spec, role, name string, edit func(*fsmspec.State)) *fsmspec.Spec {
	changed, r := *spec, spec.Roles[role]
	state := r.States[name]
	state.Send, state.Receive = maps.Clone(state.Send), maps.Clone(state.Receive)
	state.Defer, state.Ignore = slices.Clone(state.Defer), slices.Clone(state.Ignore)
	edit(&state)
	changed.Roles, r.States = maps.Clone(spec.Roles), maps.Clone(r.States)
	r.States[name], changed.Roles[role] = state, r
	return &changed
}

func with(table map[string]string, name, to string) map[string]string {
	all := map[string]string{name: to}
	maps.Copy(all, table)
	return all
}

// follow does each thing that a finding's cure suggests, and returns the definitions by what was done.
func follow(spec *fsmspec.Spec, f verify.Finding) map[string]*fsmspec.Spec {
	cured := map[string]*fsmspec.Spec{}
	each := func(pattern string, do func(found []string)) {
		for _, found := range regexp.MustCompile(pattern).FindAllStringSubmatch(f.Cure, -1) {
			do(found)
		}
	}
	each(`let (\w+) (receive[a-z, ]*?) (\S+) in ([\w-]+)`, func(found []string) {
		name, state := found[3], found[4]
		for verb, edit := range map[string]func(*fsmspec.State){
			"receive": func(s *fsmspec.State) { s.Receive = with(s.Receive, name, state) },
			"defer":   func(s *fsmspec.State) { s.Defer = append(s.Defer, name) },
			"ignore":  func(s *fsmspec.State) { s.Ignore = append(s.Ignore, name) },
		} {
			if strings.Contains(found[2], verb) {
				cured[verb] = edited(spec, found[1], state, edit)
			}
		}
	})
	each(`(set sequenced: true and )?list (\S+) under wins`, func(found []string) {
		changed := *spec
		changed.Sequenced, changed.Wins = spec.Sequenced || found[1] != "", append(slices.Clone(spec.Wins), found[2])
		cured["wins"] = &changed
	})
	each(`(\w+) send something in ([\w-]+)`, func(found []string) {
		cured["send "+found[1]] = edited(spec, found[1], found[2], func(s *fsmspec.State) { s.Send = with(s.Send, "something", found[2]) })
	})
	each(`(?:make|or) (\w+)'s ([\w-]+)`, func(found []string) {
		cured["final "+found[1]] = edited(spec, found[1], found[2], func(s *fsmspec.State) { s.Final = true })
	})
	each(`give ([\w-]+) a timeout`, func(found []string) {
		cured["timeout"] = edited(spec, f.Role, found[1], func(s *fsmspec.State) { s.Timeout.After = time.Hour })
		if found[1] == spec.Roles[f.Role].Initial {
			cured["a timeout that a reset thread lacks"] = nil
		}
	})
	return cured
}

// broken returns a generated definition in which one state has lost its sends or its receives.
func broken(t *testing.T, seed uint64) *fsmspec.Spec {
	t.Helper()
	spec, err := fsmspec.Parse("generated.yaml", gendef.Definition(seed, gendef.Options{States: 4}))
	if err != nil {
		t.Fatal(err)
	}
	spec = spec.Expanded()
	spec.Wins, spec.Sequenced = nil, seed%2 == 0
	random := rand.New(rand.NewPCG(seed, 1))
	role := []string{"a", "b"}[random.IntN(2)]
	states := slices.Sorted(maps.Keys(spec.Roles[role].States))
	changed := edited(spec, role, states[random.IntN(len(states))], func(s *fsmspec.State) {
		if random.IntN(2) == 0 {
			s.Send, s.Choose.Send = nil, nil
		} else {
			s.Receive, s.Choose.Receive = nil, nil
		}
	})
	if changed.Validate() != nil {
		return spec
	}
	return changed
}

func TestNoCureIsOneThatTheValidatorRefuses(t *testing.T) {
	tried := map[string]int{}
	for seed := range uint64(120) {
		spec := broken(t, seed)
		result, err := verify.Check(t.Context(), spec, verify.Config{Faults: 1, Loops: 1, MaxStates: 300})
		if err != nil {
			t.Fatal(err)
		}
		for _, f := range result.Findings {
			for what, cured := range follow(spec, f) {
				if err := cured.Validate(); err != nil {
					t.Errorf("seed %d, %s: %s\n%v", seed, what, f.Cure, err)
				}
				tried[strings.Fields(what)[0]]++
			}
		}
	}
	for _, what := range []string{"receive", "defer", "ignore", "wins", "send", "final", "timeout"} {
		if tried[what] == 0 {
			t.Errorf("no cure suggested %s", what)
		}
	}
}

func TestAWrongCounterpartIsBlamedWhenOneFaultShowsIt(t *testing.T) {
	definition := planted(t, "follows: [get-pay-details]", "", "follows: [collecting]", "follows: [collecting, get-pay-details]")
	if f := mustFail(t, definition, "the parties end apart"); !strings.Contains(f.Cure, "use follows") {
		t.Errorf("the cure is %q", f.Cure)
	}
}
