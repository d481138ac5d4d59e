package scenario

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/parley-engine/parley/internal/doc"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func TestASavedScenarioRunsAsItsOriginal(t *testing.T) {
	files := must(filepath.Glob("../../../../examples/*/scenarios/*.yaml"))
	if len(files) < 10 {
		t.Fatalf("only %d scenarios", len(files))
	}
	for _, file := range files {
		s := must(Open(file))
		text := must(s.Save(t.Context(), s.Len()))
		want, got := must(s.Run(t.Context())), must(must(Parse("saved", text, s.spec)).Run(t.Context()))
		if !got.Passed || string(must(json.Marshal(got))) != string(must(json.Marshal(want))) {
			t.Errorf("%s was saved as\n%s", file, text)
		}
	}
}

func TestSavingLeavesOutWhatNoMessageMetAndExpectsTheEnd(t *testing.T) {
	s := must(parse(opening + "- {as: author, refuse: verdict, with: e.m.no}\n- {as: editor, report: e.p.busy}\n- {advance: 1d}"))
	const want = `definition: "../review.yaml"
steps:
  - {as: author, fire: finish}
  - {as: author, send: draft}
  - {as: editor, report: e.p.busy}
  - expect:
      author: {state: start, status: reset, errors: 1, cause: e.p.busy}
      editor: {state: start, status: reset, errors: 1, cause: e.p.busy}
      in_step: true
`
	if got := string(must(s.Save(t.Context(), 4))); got != want {
		t.Error(got)
	}
}

func TestManualHoldsMessagesFromThenOn(t *testing.T) {
	s, err := parse(opening + strings.Join([]string{
		"- {manual: true}", "- {as: editor, send: verdict}", "- {advance: 1d}", "- expect: {author: {state: waiting}}",
		"- {manual: false}", "- expect: {author: {state: done}}",
	}, "\n"))
	if got := failures(t, s, err); got != "" {
		t.Error(got)
	}
}

func TestFlowIsReadBackAsTheSameValue(t *testing.T) {
	for _, value := range []string{
		`["", " ", "true", "Null", "yes", "~", "1", "1e3", "0x1f", "14d", "1.5d", ".inf", "NaN", "2030-01-01", "-", "a: b", "a #b", "*a", "&a", "!a", "/a/b.yaml"]`,
		`["\"'\\", "\n\r\t\u0000\u0007\u001b\u007f\u0085\u00a0\u2028\u202e\ufeff", "é😀\udb40\udc01", "{[,]}"]`,
		`[0, -1, 1.50, 1e3, 1E-7, 123456789012345678901234567890, true, null, [], {}, [[{}]]]`,
		`{"": 1, "<<": {"a": 1}, "1": 2, "null": 3, "a b": 4, "? x": 5}`,
	} {
		want := doc.Parse("value", []byte(value)).Root()
		file := doc.Parse("again", []byte("key: "+flow(want)))
		if got := file.Root().Get("key").JSON(); file.Err() != nil || string(got) != string(want.JSON()) {
			t.Errorf("%s\nbecame %s\nand then %s: %v", want.JSON(), flow(want), got, file.Err())
		}
	}
}

func TestStepsCanBeAddedToWhatWasOpenedAsJSON(t *testing.T) {
	t.Chdir(t.TempDir())
	for name, text := range map[string]string{
		"run.json": `{"definition": "ping.json", "steps": [{"advance": "1s"}]}`,
		"ping.json": `{"protocol": "https://example.com/ping/1.0", "roles": {"b": {"mirror": "a"},
			"a": {"initial": "start", "states": {"start": {"send": {"ping": "done"}}, "done": {"final": true}}}}}`,
	} {
		must(0, os.WriteFile(name, []byte(text), 0o600))
	}
	for _, name := range []string{"ping.json", "run.json"} {
		s := must(Open(name))
		if next, err := s.Then(s.Len(), "{as: a, send: ping}"); err != nil || next.Len() != s.Len()+1 {
			t.Errorf("%s: %v", name, err)
		}
	}
}
