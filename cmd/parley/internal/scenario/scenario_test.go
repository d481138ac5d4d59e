package scenario

import (
	"errors"
	"path"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/internal/doc"
	"github.com/parley-engine/parley/problem"
)

const review = `
protocol: https://example.com/review/1.0
roles:
  author:
    initial: start
    states:
      start:   {event: {finish: ready}}
      ready:   {send: {draft: waiting}}
      waiting: {receive: {verdict: done}, timeout: 7d}
      done:    {final: true}
  editor:
    initial: start
    states:
      start:   {receive: {draft: reading}}
      reading: {send: {verdict: done}}
      done:    {final: true}
`

// opening takes lines 2 to 4 of a scenario.
const opening = "steps:\n- {as: author, fire: finish}\n- {as: author, send: draft}\n"

func parse(text string) (*Scenario, error) {
	return loadFS(fstest.MapFS{
		"review.yaml": {Data: []byte(review)},
		"in/s.yaml":   {Data: []byte("definition: ../review.yaml\n" + text)},
	}, "in/s.yaml")
}

func failures(t *testing.T, s *Scenario, err error) string {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
	result, err := s.Run(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	t.Log("\n", result.Transcript)
	var lines []string
	for _, failure := range result.Failures {
		lines = append(lines, failure.String())
	}
	return strings.Join(lines, "\n")
}

func TestSteps(t *testing.T) {
	for name, c := range map[string]struct{ text, want string }{
		"no thread yet": {text: "steps: [expect: {editor: {state: start, status: none, cause: none, steps: []}, in_step: true}]"},
		"timeout":       {text: opening + "- timeout: author\n- expect: {editor: {status: reset, cause: e.p.req.time.no-response}}"},
		"jump":          {text: opening + "- jump: 7d\n- expect: {author: {status: reset}, editor: {status: reset}}"},
		"partition":     {text: opening + "- partition: true\n- {as: editor, send: verdict}\n- partition: false\n- expect: {in_step: false}"},
		"delay":         {text: "network: {delay: 1h}\n" + opening + "- expect: {in_step: false}\n- advance: 1h\n- expect: {in_step: true}"},
		"duplicate":     {text: opening + "- duplicate: editor\n- {as: editor, send: verdict}\n- expect: {author: {steps: [finish, draft, verdict], errors: 0}}"},
		"escalate": {text: "problems: [{code: w.m.slow, then: ask}]\n" + opening +
			"- {as: editor, report: w.m.slow}\n- {as: author, escalate: p}\n- expect: {editor: {cause: e.p.slow}}"},
		"every unmet expectation is listed": {
			opening + "- expect: {author: {state: done}}\n- expect: {editor: {errors: 2}}",
			"in/s.yaml:5: author.state: wanted done, got waiting\nin/s.yaml:6: editor.errors: wanted 2, got 0",
		},
		"a refused step ends the run": {
			opening + "- {as: author, escalate: p}\n- expect: {in_step: false}",
			"in/s.yaml:5: escalate: wanted success, got an error: author has no parked warning",
		},
		"a step that should fail": {opening + "- {as: editor, send: verdict, fails: true}", "in/s.yaml:5: send: wanted a refusal, got success"},
		"nothing to deliver": {
			opening + "- deliver: author",
			"in/s.yaml:5: deliver: wanted success, got an error: author has 0 in flight, so there is no message 1",
		},
	} {
		t.Run(name, func(t *testing.T) {
			s, err := parse(c.text)
			if got := failures(t, s, err); got != c.want {
				t.Errorf("got failures %q, want %q", got, c.want)
			}
		})
	}
}

func TestEachMistakeIsOneFault(t *testing.T) {
	for text, want := range map[string]string{
		"steps: []":                                          "needs steps",
		"network: {drop: 2}\n" + opening:                     "from 0 to 1",
		"network: {jiter: 2s}\n" + opening:                   `"jitter"`,
		"problems: [{code: w, then: x}]\n" + opening:         `"x"`,
		"steps: [{as: authar, send: draft}]":                 `did you mean "author"`,
		"steps: [{as: author, sned: draft}]":                 `"send"`,
		"steps: [{as: author, teleport: draft}]":             `"teleport"`,
		"steps: [{as: author, send: verdict}]":               "not a message that author sends",
		"steps: [{as: editor, fire: finish}]":                "not an event of editor",
		"steps: [{as: author, send: draft, body: [1]}]":      "a map",
		"steps: [{send: draft}]":                             `needs "as"`,
		"steps: [{as: author}]":                              "needs one of",
		"steps: [finish]":                                    "map",
		"steps: [{as: editor, refuse: draft}]":               `needs "with"`,
		"steps: [{as: editor, warn: draft, with: e.m.x}]":    "a warning",
		"steps: [{as: editor, report: e.p.Bad_Code}]":        "Bad_Code",
		"steps: [{advance: 1d, jump: 1d}]":                   "one thing",
		"steps: [{advance: 1d, nth: 1}]":                     "does not go with",
		"steps: [{advance: soon}]":                           "soon",
		"steps: [{drop: author, nth: 0}]":                    "1 or more",
		"steps: [{expect: {}}]":                              "needs a role",
		"steps: [{expect: {author: {state: wating}}}]":       `did you mean "waiting"`,
		"steps: [{expect: {author: {status: complete}}}]":    `did you mean "completed"`,
		"steps: [{expect: {author: {steps: [finish, go]}}}]": "not a message or event",
	} {
		_, err := parse(text)
		if faults, _ := errors.AsType[problem.Faults](err); len(faults) != 1 || faults[0].Line != 2 || !strings.Contains(faults[0].Text, want) {
			t.Errorf("%s\ngave %v, want one fault on line 2 with %q", text, err, want)
		}
	}
}

func TestEscapeLeavesNoMarkup(t *testing.T) {
	const want = "a#59;b #35;1 #60;i#62;#37;#37; #92;n#36;é#58;"
	if got := escape("a;b #1 <i>%% \n$é:"); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestAFaultThatNeverHappensFailsTheRun(t *testing.T) {
	for steps, want := range map[string]string{
		"- {as: editor, refuse: draft, with: e.m.no}\n": "in/s.yaml:5: refuse: wanted a draft to answer, got none",
		"- {deliver: author, fails: true}\n":            "in/s.yaml:5: deliver: wanted success, got an error: author has 0 in flight, so there is no message 1",
	} {
		s, err := parse(opening + steps)
		if got := failures(t, s, err); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

// loadFS is [Load] for files in fsys.
func loadFS(fsys fstest.MapFS, name string) (*Scenario, error) {
	return load(name, doc.LoadFS(fsys, name), func(definition string) (*fsmspec.Spec, error) {
		return fsmspec.LoadFS(fsys, path.Join(path.Dir(name), definition))
	})
}
