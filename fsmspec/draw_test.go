package fsmspec_test

import (
	"flag"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/internal/gendef"
	"github.com/parley-engine/parley/problem"
)

var update = flag.Bool("update", false, "rewrite the golden diagrams")

func TestDiagramsMatchTheirGoldenFiles(t *testing.T) {
	for name, path := range map[string]string{
		"college": "testdata/college.yaml", "hostile": "testdata/draw_hostile.yaml", "language": "testdata/draw_language.yaml",
	} {
		spec, err := fsmspec.Load(path)
		if err != nil {
			t.Fatal(err)
		}
		for extension, got := range map[string]string{".mmd": spec.Mermaid(), ".dot": spec.DOT()} {
			golden := "testdata/draw_" + name + extension
			if *update {
				if err := os.WriteFile(golden, []byte(got), 0o600); err != nil {
					t.Fatal(err)
				}
			}
			want, err := os.ReadFile(golden)
			if err != nil || got != strings.ReplaceAll(string(want), "\r\n", "\n") {
				t.Errorf("%s differs (error %v); if that is meant, run with -update. Got:\n%s", golden, err, got)
			}
		}
	}
}

func TestALoneRoleStandsForWhatItFollows(t *testing.T) {
	got := solo(states{"s": {Follows: []string{"waiting", "idle"}}}).Mermaid()
	if want := "stands for idle, waiting"; !strings.Contains(got, want) {
		t.Errorf("no %q in:\n%s", want, got)
	}
}

func TestAThenWithADotIsDrawnAsTheCodeThatItIs(t *testing.T) {
	got := solo(states{
		"s":    {Event: to{"e.p.late": "done"}, Timeout: fsmspec.Timeout{After: time.Hour, Then: "e.p.late"}},
		"done": {Final: true},
	}).Mermaid()
	if want := "then reset e#46;p#46;late"; !strings.Contains(got, want) {
		t.Errorf("no %q in:\n%s", want, got)
	}
}

func TestATimeoutIsDrawnToWhereItsCodeLeads(t *testing.T) {
	spec := solo(states{
		"s":    {Send: to{"ask": "mid"}},
		"mid":  {Send: to{"more": "wait"}},
		"wait": {Timeout: fsmspec.Timeout{After: time.Hour, Then: "e.req.late"}},
	})
	spec.Codes = map[problem.Code]problem.Scope{"e.req.late": "mid"}
	for ends, want := range map[bool]string{
		false: `then report e#46;req#46;late"| r0_1`,
		true:  `then abandon e#46;req#46;late"| r0_out`,
	} {
		if spec.EveryErrorEnds = ends; !strings.Contains(spec.Mermaid(), want) {
			t.Errorf("no %q in:\n%s", want, spec.Mermaid())
		}
	}
}

func TestADiagramShowsEachEntryOfEachStateOnce(t *testing.T) {
	bundled := 0
	for seed := range uint64(300) {
		spec, err := fsmspec.Parse("made-up.yaml", gendef.Definition(seed, gendef.Options{States: 6}))
		if err != nil {
			t.Fatal(err)
		}
		bundled += strings.Count(spec.DOT(), "any open state")
		frames := strings.Split(spec.DOT(), "subgraph")[1:]
		for i, name := range []string{"a", "b"} {
			var want []string
			for from, state := range spec.Expanded().Roles[name].States {
				for _, move := range state.Moves() {
					for _, target := range move.To {
						want = append(want, strings.Join([]string{from, string(move.Verb), move.Name, target}, " "))
					}
				}
				for _, ignored := range state.Ignore {
					want = append(want, from+" ignores "+ignored)
				}
			}
			slices.Sort(want)
			if got := entriesIn(frames[i]); !slices.Equal(got, want) {
				t.Fatalf("seed %d, role %s\ndrawn: %q\nwant:  %q\n%s", seed, name, got, want, frames[i])
			}
		}
	}
	if bundled == 0 {
		t.Error("no diagram has a box for any")
	}
}

var (
	dotBox   = regexp.MustCompile(`(\w+) \[label=<<b>(.*?)</b>(.*)`)
	dotArrow = regexp.MustCompile(`(\w+) -> (\w+) (.*)`)
	dotEntry = regexp.MustCompile(`(?:>↻ |[<>]  )((?:send|receive|event) [\w-]+)`)
)

// entriesIn reads one role's frame back from DOT, and returns its entries sorted.
func entriesIn(frame string) (entries []string) {
	listed := func(notes, word string) []string {
		_, rest, _ := strings.Cut(notes, ">"+word+" ")
		list, _, _ := strings.Cut(rest, "<")
		return strings.Fields(strings.ReplaceAll(list, ",", ""))
	}
	var open []string
	standsFor := map[string][]string{}
	for _, box := range dotBox.FindAllStringSubmatch(frame, -1) {
		id, name, notes := box[1], box[2], box[3]
		if standsFor[id] = []string{name}; name == "any open state" { // It comes after the states.
			standsFor[id] = slices.DeleteFunc(slices.Clone(open), func(state string) bool { return slices.Contains(listed(notes, "except"), state) })
		} else if !strings.Contains(notes, "peripheries") {
			open = append(open, name)
		}
		for _, loop := range dotEntry.FindAllStringSubmatch(notes, -1) {
			entries = append(entries, name+" "+loop[1]+" "+name)
		}
		for _, from := range standsFor[id] {
			for _, ignored := range listed(notes, "ignores") {
				entries = append(entries, from+" ignores "+ignored)
			}
		}
	}
	for _, arrow := range dotArrow.FindAllStringSubmatch(frame, -1) {
		for _, entry := range dotEntry.FindAllStringSubmatch(arrow[3], -1) {
			for _, from := range standsFor[arrow[1]] {
				entries = append(entries, from+" "+entry[1]+" "+standsFor[arrow[2]][0])
			}
		}
	}
	slices.Sort(entries)
	return entries
}

func TestAnInheritedTimeoutToAStateThatTheRoleLacksIsDrawnAsAReset(t *testing.T) {
	spec := parse(t, `roles:
  a: {initial: x, states: {x: {send: {go: y}}, y: {receive: {go-on: y}, timeout: {after: 1h, then: e.x.req.time}}}}
  b: {like: a, initial: y}`)
	if want := "timeout 1h, then reset e#46;x#46;req#46;time"; !strings.Contains(spec.Mermaid(), want) {
		t.Errorf("no %q in:\n%s", want, spec.Mermaid())
	}
}
