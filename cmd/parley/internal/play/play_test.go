package play

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/parley-engine/parley/cmd/parley/internal/page"
	"github.com/parley-engine/parley/cmd/parley/internal/scenario"
	"github.com/parley-engine/parley/fsmspec"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// A visitor does what the page's script does.
type visitor struct {
	*Server
	run page.Run
}

func visit(t *testing.T, example string) *visitor {
	s := must(Listen(t.Context(), "test", must(scenario.Open("../../../../examples/"+example+".yaml")), 0))
	v := &visitor{Server: s, run: *s.page.Runs[0]}
	ctx, stop := context.WithCancel(t.Context())
	done := make(chan error)
	go func() { done <- s.Serve(ctx) }()
	t.Cleanup(func() {
		if stop(); <-done != nil {
			t.Error("the server did not end well")
		}
	})
	return v
}

func (v *visitor) ask(method, path, body string, header ...string) (int, string) {
	r := must(http.NewRequest(method, v.URL()+path, strings.NewReader(body)))
	r.Header.Set("Content-Type", "application/json")
	for pair := range slices.Chunk(header, 2) {
		r.Header.Set(pair[0], pair[1])
	}
	r.Host = cmp.Or(r.Header.Get("Host"), r.Host)
	response, err := http.DefaultClient.Do(r)
	if err != nil {
		return 0, err.Error()
	}
	defer response.Body.Close() //nolint:errcheck // It is only read.
	return response.StatusCode, string(must(io.ReadAll(response.Body)))
}

func (v *visitor) request(frame int, body string, steps ...string) string {
	return fmt.Sprintf(`{"revision":%d,"frame":%d,"body":%s,"steps":[%s]}`, v.run.Revision, frame, must(json.Marshal(body)), strings.Join(steps, ","))
}

// take returns the server's objection, if any.
func (v *visitor) take(frame int, body string, steps ...string) string {
	status, text := v.ask(http.MethodPost, "step", v.request(frame, body, steps...))
	if status != http.StatusOK {
		return text
	}
	v.run = page.Run{}
	if err := json.Unmarshal([]byte(text), &v.run); err != nil {
		panic(err)
	}
	return ""
}

func (v *visitor) last() int { return len(v.run.Frames) - 1 }

const apply = `{"as":"applicant","send":"apply"}`

func TestOnlyItsOwnPageIsAnswered(t *testing.T) {
	v := visit(t, "college/college")
	port, loopback := strings.CutPrefix(v.listener.Addr().String(), "127.0.0.1:")
	if !loopback {
		t.Fatal(v.listener.Addr())
	}
	for _, header := range [][]string{
		{"Host", "example.com:" + port}, {"Host", "localhost:" + port}, {"Host", "127.0.0.1"},
		{"Origin", "http://example.com"}, {"Origin", "null"}, {"Origin", "http://127.0.0.1:1"},
		{"Sec-Fetch-Site", "cross-site"}, {"Sec-Fetch-Site", "same-site"},
	} {
		for path, method := range map[string]string{"": http.MethodGet, "step": http.MethodPost, "save": http.MethodPost} {
			if status, _ := v.ask(method, path, v.request(0, "", apply), header...); status != http.StatusForbidden {
				t.Errorf("/%s with %s: %d", path, header, status)
			}
		}
	}
	if status, _ := v.ask(http.MethodPost, "step", v.request(0, "", apply), "Content-Type", "text/plain"); status != http.StatusUnsupportedMediaType {
		t.Errorf("a form's post: %d", status)
	}
	// The revision is still 0, so none of those was taken.
	if status, text := v.ask(http.MethodPost, "step", v.request(0, "", apply), "Origin", "http://127.0.0.1:"+port); status != http.StatusOK {
		t.Error(status, text)
	}
}

func TestABadRequestSaysWhyAndChangesNothing(t *testing.T) {
	v := visit(t, "college/college")
	letter := `{"as":"applicant","send":"letter"}`
	if objection := v.take(0, "", apply); objection != "" {
		t.Fatal(objection)
	}
	for want, request := range map[string]string{
		"unexpected end":        `{"steps":`,
		"reload it":             `{"revision":0,"steps":[` + apply + `]}`,
		"no step 2":             v.request(2, "", letter),
		"no step -1":            v.request(-1, "", letter),
		"no step to take":       v.request(1, ""),
		"want a map":            v.request(1, "", "7"),
		`did you mean "letter"`: v.request(1, "", `{"as":"applicant","send":"leter"}`),
		"cannot send":           v.request(1, "", letter, `{"as":"applicant","send":"payment"}`),
		"cannot read the body":  v.request(1, "{a: ", letter),
		"up to 64 KiB":          v.request(1, strings.Repeat("x", maxRequest), letter),
		"full at 499 steps":     v.request(1, "", slices.Repeat([]string{letter}, page.MaxSteps-1)...),
	} {
		if status, text := v.ask(http.MethodPost, "step", request); status/100 != 4 || !strings.Contains(text, want) {
			t.Errorf("want %q, got %d %s", want, status, text)
		}
	}
	var objection string
	for i := 0; i < 9 && objection == ""; i++ {
		objection = v.take(v.last(), `{"a":"`+strings.Repeat("x", 60<<10)+`"}`, letter)
	}
	if !strings.Contains(objection, "full at 256 KiB") || v.last() != 5 {
		t.Errorf("after %d steps: %s", v.last(), objection)
	}
}

// click takes any step that the page offers in a frame.
func (v *visitor) click(chance *rand.Rand, at int) (objection string) {
	pick := func(of ...string) string { return of[chance.IntN(len(of))] }
	frame, side := v.run.Frames[at], chance.IntN(2)
	lane := v.page.Lanes[side]
	scope := pick("m", "m", "p", lane.States[chance.IntN(len(lane.States))].Name)
	code := pick("e.", "w.") + scope + ".req.declined"
	switch roll := chance.IntN(10); {
	case roll < 4 && len(frame.Flight) > 0:
		i, nth := chance.IntN(len(frame.Flight)), 0
		a := v.run.Arrows[frame.Flight[i]]
		for _, earlier := range frame.Flight[:i+1] {
			if v.run.Arrows[earlier].From == a.From {
				nth++
			}
		}
		steps := []string{fmt.Sprintf(`{%q:%q,"nth":%d}`, pick("deliver", "deliver", "deliver", "drop", "duplicate"), v.page.Lanes[a.From].Name, nth)}
		if roll == 0 {
			verb := map[byte]string{'e': "refuse", 'w': "warn"}[code[0]]
			steps = slices.Insert(steps, 0, fmt.Sprintf(`{"as":%q,%q:%q,"with":%q}`, v.page.Lanes[1-a.From].Name, verb, a.Name, code))
		}
		return v.take(at, "", steps...)
	case roll < 8:
		for _, state := range lane.States {
			for _, i := range chance.Perm(len(state.Moves)) {
				if move := state.Moves[i]; state.Name == frame.Parties[side].State && move.Verb != fsmspec.Receive {
					verb, to := strings.Replace(string(move.Verb), "event", "fire", 1), move.Wires[chance.IntN(len(move.Wires))].To
					return v.take(at, pick("", "{n: 12345678901234567890, yes: no}", `{"<": "a: #b\n\u2028"}`),
						fmt.Sprintf(`{"as":%q,%q:%q,"to":%q}`, lane.Name, verb, move.Name, lane.States[to].Name))
				}
			}
		}
		return "no move"
	}
	return v.take(at, "", pick(
		fmt.Sprintf(`{"as":%q,"report":%q}`, lane.Name, code), fmt.Sprintf(`{"as":%q,"report":%q}`, lane.Name, code),
		fmt.Sprintf(`{"as":%q,"escalate":%q}`, lane.Name, scope), fmt.Sprintf(`{%q:%q}`, pick("timeout", "restart"), lane.Name),
		fmt.Sprintf(`{"advance":%q}`, pick("1h", "6d", "31d")), fmt.Sprintf(`{"manual":%t}`, !frame.Manual), fmt.Sprintf(`{"partition":%t}`, !frame.Cut),
	))
}

func TestRandomClickingIsSavedAsAScenarioThatReproducesIt(t *testing.T) {
	files := []string{
		"college/college", "chess/chess", "protocols/present-proof-2.0", "shop/shop", "chess/scenarios/draw-on-a-slow-network",
		"../cmd/parley/testdata/freight",
	}
	for seed := range uint64(12) {
		v, chance := visit(t, files[int(seed)%len(files)]), rand.New(rand.NewPCG(seed, 0))
		for tries := 0; v.run.Revision < 25; tries++ { // The engines refuse many.
			at := v.last()
			if v.run.Revision%10 == 9 {
				at -= 2
			}
			if objection := v.click(chance, at); tries == 500 {
				t.Fatalf("seed %d is stuck: %s", seed, objection)
			}
		}
		_, text := v.ask(http.MethodPost, "save", v.request(v.last(), ""))
		file := filepath.Join(t.TempDir(), "saved.yaml")
		if err := os.WriteFile(file, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		saved := must(scenario.Load(file))
		result, shown := must(saved.Run(t.Context())), must(v.scenario.Run(t.Context()))
		if !result.Passed || string(must(json.Marshal(result.Transcript))) != string(must(json.Marshal(shown.Transcript))) {
			t.Fatalf("seed %d: %v\n%s\n%s\nwas\n%s", seed, result.Failures, text, result.Transcript, shown.Transcript)
		}
		if again := must(page.RunOf(t.Context(), saved)); !reflect.DeepEqual(again.Plaintexts, v.run.Plaintexts) || len(again.Rows) != len(v.run.Rows) {
			t.Errorf("seed %d: the page showed another run than\n%s", seed, text)
		}
		v.checkMarks(t, text)
	}
}

// checkMarks holds each frame to leaving unstruck just the steps that are in effect.
func (v *visitor) checkMarks(t *testing.T, text string) {
	frame := 0
	err := v.scenario.Watch(t.Context(), page.MaxSteps, func(m scenario.Moment) error {
		var standing [2]int
		for _, row := range v.run.Rows {
			for _, mark := range row.Marks {
				if mark.Tone == "step" && mark.Frame <= frame && (mark.Undone == 0 || mark.Undone > frame) {
					standing[mark.Lane]++
				}
			}
		}
		if want := [2]int{len(m.Sides[0].Steps), len(m.Sides[1].Steps)}; standing != want {
			return fmt.Errorf("frame %d shows %v steps in effect, want %v", frame, standing, want)
		}
		frame++
		return nil
	})
	if err != nil {
		t.Errorf("%v\n%s", err, text)
	}
}
