package page

import (
	"errors"
	"fmt"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/parley-engine/parley/cmd/parley/internal/scenario"
	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

const examples = "../../../../examples/"

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func college(network string, steps ...string) *scenario.Scenario {
	text := fmt.Sprintf("definition: x\nnetwork: {%s}\nsteps: [%s]", network, strings.Join(steps, ", "))
	return must(scenario.Parse("test", []byte(text), must(fsmspec.Load(examples+"college/college.yaml"))))
}

// sketch writes a diagram a row to a line, with "~" before what was taken back.
func sketch(r *Run) string {
	var text strings.Builder
	struck := func(frame int) string { return strings.Repeat("~", min(frame, 1)) }
	for i, row := range r.Rows {
		words := strings.Fields(row.Band)
		for _, a := range r.Arrows {
			name := a.Name
			if a.Final == 0 {
				name = struck(a.Undone) + name
			}
			switch {
			case a.Start == i && a.Lost:
				words = append(words, name+" lost")
			case a.Start == i:
				words = append(words, strings.TrimSpace(name+" "+a.Remark))
			case a.End == i:
				words = append(words, "("+a.Name+" arrives)")
			}
		}
		for _, m := range row.Marks {
			text := strings.TrimSuffix(m.Text+": "+m.Detail, ": ")
			words = append(words, fmt.Sprintf("[%d %s%s]", m.Lane, struck(m.Undone), strings.Join(append([]string{text}, m.TookBack...), "; ")))
		}
		for lane, party := range r.Frames[len(r.Frames)-1].Parties {
			if party.Point != nil && party.Point.Row == i {
				words = append(words, fmt.Sprintf("<%d point>", lane))
			}
		}
		fmt.Fprintln(&text, strings.Join(words, " "))
	}
	return text.String()
}

func TestTheDiagramShowsWhatBecameOfEachMessage(t *testing.T) {
	run := must(RunOf(t.Context(), college("manual: true",
		"{as: applicant, send: apply}", "{deliver: applicant}",
		"{as: applicant, send: letter}", "{as: applicant, send: submit}", "{deliver: applicant, nth: 2}", "{duplicate: applicant}",
		"{drop: applicant}", "{manual: false}", "{as: college, send: request-payment}", "{advance: 2d}", "{as: applicant, send: payment}",
		"{as: college, report: e.get-pay-details.declined}",
	)))
	const want = `apply [0 documents] [1 collecting]
letter lost [0 documents]
submit [0 submitted] [1 held]
letter copy [1 collecting]
[1 submit → checking]
request-payment [1 get-pay-details] [0 pay]
2d later
~payment [0 ~paid] [1 ~reviewing]
e.get-pay-details.declined [1 back to get-pay-details; payment] [0 back to pay; payment]
`
	if got := sketch(run); got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
	if f := run.Frames[6]; !slices.Equal(f.Flight, []int{1, 3}) || !slices.Equal(f.Parties[1].Facts, []string{"1 held message"}) {
		t.Errorf("after the duplicate: %+v", f)
	}
	if f := run.Frames[10]; f.Clock != "2d" || f.Deadline != "12d" {
		t.Errorf("after two days: %+v", f)
	}
}

func TestAnErrorShowsAllThatItTookBackThoughTheTrailIsShorter(t *testing.T) {
	steps := slices.Concat([]string{"{as: applicant, send: apply}"},
		slices.Repeat([]string{"{as: applicant, send: letter}"}, 20), []string{"{as: college, report: e.p.closed}"})
	all := "back to start; apply" + strings.Repeat("; letter", 20)
	if got := sketch(must(RunOf(t.Context(), college("", steps...)))); !strings.HasSuffix(got, "e.p.closed [1 "+all+"] [0 "+all+"]\n") {
		t.Error(got)
	}
}

func TestARunThatIsTooLargeIsRefused(t *testing.T) {
	large := "{as: applicant, send: apply, body: {a: " + strings.Repeat("x", 100<<10) + "}}"
	spec := must(fsmspec.Parse("clock", []byte(`{protocol: "https://example.com/clock/1.0", roles: {
		a: {initial: s, states: {s: {event: {wind: t, doze: u}}, z: {final: true},
			t: {event: {tick: v}, timeout: {after: 1s, then: tick}}, v: {event: {tock: t}, timeout: {after: 1s, then: tock}},
			u: {send: {stop: z}, timeout: {after: 1s, extend: 100000}}}},
		b: {initial: s, states: {s: {receive: {stop: z}}, z: {final: true}}}}}`)))
	clock := func(event, advance string, times int) *scenario.Scenario {
		text := "{definition: x, steps: [{as: a, fire: " + event + "}" + strings.Repeat(", {advance: "+advance+"}", times) + "]}"
		return must(scenario.Parse("test", []byte(text), spec))
	}
	for want, s := range map[string]*scenario.Scenario{
		"500 steps":      college("", slices.Repeat([]string{"{advance: 1s}"}, MaxSteps+1)...),
		"8 MiB":          college("manual: true", append([]string{large}, slices.Repeat([]string{"{duplicate: applicant}"}, 90)...)...),
		"5000 lines":     clock("doze", "500s", 11),
		"500 deliveries": clock("doze", "3650d", 1),
		"500 messages":   clock("wind", "500s", 1),
	} {
		if _, err := RunOf(t.Context(), s); !errors.Is(err, problem.InvalidState) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", want, err)
		}
	}
}

func TestEveryMoveHasItsWiresAndNoneRunsIntoAnother(t *testing.T) {
	files := must(filepath.Glob(examples + "*/*.yaml"))
	if len(files) < 20 {
		t.Fatalf("only %d definitions", len(files))
	}
	for _, file := range files {
		for name, role := range must(fsmspec.Load(file)).Expanded().Roles {
			states := layOut(role)
			if len(states) != len(role.States) || states[0].Name != role.Initial {
				t.Errorf("%s %s: %+v", file, name, states)
			}
			heading := map[[2]int]int{} // Where a track leads at a height.
			for from, s := range states {
				var drawn, defined []string
				for _, move := range role.States[s.Name].Moves() {
					for _, to := range move.To {
						defined = append(defined, fmt.Sprint(move.Verb, " ", move.Name, " ", to))
					}
				}
				for _, move := range s.Moves {
					for _, w := range move.Wires {
						drawn = append(drawn, fmt.Sprint(move.Verb, " ", move.Name, " ", states[w.To].Name))
						if w.Track == 0 && w.To != from && w.To != from+1 || w.Track*(w.To-from) < 0 {
							t.Errorf("%s %s: %s in %s has the track %d", file, name, move.Name, s.Name, w.Track)
						}
						for y := min(2*from+1, 2*w.To); w.Track != 0 && y <= max(2*from+1, 2*w.To); y++ {
							if to, taken := heading[[2]int{w.Track, y}]; taken && to != w.To {
								t.Errorf("%s %s: the wires to %s and %s run together", file, name, states[to].Name, states[w.To].Name)
							}
							heading[[2]int{w.Track, y}] = w.To
						}
					}
				}
				slices.Sort(drawn)
				if slices.Sort(defined); !slices.Equal(drawn, defined) {
					t.Errorf("%s %s: %s has %q, want %q", file, name, s.Name, drawn, defined)
				}
			}
		}
	}
}

func TestAStoredThreadShowsItsTrailItsLastErrorAndWhatWaits(t *testing.T) {
	thread := &engine.Thread{
		State: "sent", Cause: &threads.Cause{Code: "e.m.no", State: "ready", Remote: true},
		Trail:  []threads.Step{{Kind: threads.EventFired, Name: "finish", From: "start"}, {Kind: threads.EventSent, Name: "draft", From: "ready"}},
		Parked: []*message.Message{{Report: problem.New("w.m.slow"), Plaintext: `{"id":"w"}`}},
	}
	draft := &threads.Outbound{Type: "https://example.com/review/1.0/draft", Plaintext: []byte(`{"id":"d"}`)}
	p := OfThread(thread, []engine.Delivery{{Message: draft, Undelivered: true}, {Event: &threads.Event{}}, {Message: draft}}, nil, nil)
	const want = `[0 finish → ready]
draft [0 sent]
the last error, at 0001-01-01T00:00:00Z
e.m.no [0 came in ready]
waiting
w.m.slow [0 parked]
draft lost [0 ran out of attempts]
draft [0 in the outbox]
`
	if got := sketch(p.Runs[0]); got != want || len(p.Runs[0].Plaintexts) != 2 || len(p.Lanes[0].States) != 3 {
		t.Errorf("%s%q\n%+v", got, p.Runs[0].Plaintexts, p.Lanes[0])
	}
}

func TestTextCannotLeaveTheModel(t *testing.T) {
	html := must((&Page{Title: "</script><!--{{script}}\u202e\u009b"}).HTML())
	if !strings.Contains(html, `"title":"\u003c/script\u003e\u003c!--{{script}}\u202e\u009b"`) || strings.Count(html, "</script") != 2 {
		_, model, _ := strings.Cut(html, `id="model"`)
		t.Errorf("%.200s", model)
	}
}

func TestAPeerCannotAddLinesToTheSheet(t *testing.T) {
	p := OfThread(&engine.Thread{}, nil, nil, []string{"cause: no\nerrors: 0"})
	if got := p.Lanes[1].Sheet; !slices.Equal(got, []string{`cause: no\nerrors: 0`}) {
		t.Errorf("%q", got)
	}
}

func TestADeepMessageIsNotIndentedEvenToMeasureIt(t *testing.T) {
	deep := message.JSON(strings.Repeat("[", 99) + strings.Repeat("0,", 50_000) + "0" + strings.Repeat("]", 99))
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	got := indent(deep)
	runtime.ReadMemStats(&after)
	if used := after.TotalAlloc - before.TotalAlloc; got != string(deep) || used > 10*uint64(len(deep)) {
		t.Errorf("%d bytes became %d, and took %d", len(deep), len(got), used)
	}
	brackets := `"\"` + strings.Repeat("[,", 99) + `"`
	if got := indent(message.JSON(`{"a":` + brackets + `}`)); got != "{\n  \"a\": "+brackets+"\n}" {
		t.Error(got)
	}
}
