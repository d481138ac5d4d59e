package catalog_test

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/problem/catalog"
)

func wantFaults(t *testing.T, err error, want ...string) {
	t.Helper()
	faults, _ := errors.AsType[problem.Faults](err)
	if !errors.Is(err, problem.InvalidConfiguration) || len(faults) != len(want) {
		t.Fatalf("got %v; want %d faults", err, len(want))
	}
	for i, fault := range faults {
		if !strings.HasPrefix(fault.String(), want[i]) {
			t.Errorf("got  %s\nwant %s…", fault, want[i])
		}
	}
}

func TestEveryFaultIsGivenByLine(t *testing.T) {
	_, err := catalog.Parse("c.yaml", []byte(`lang: Deutsch!
problems:
  a: {coment: x}
  b: {fix_hint: x}
  c: {comment: "{1} {2}", args: [one]}
  d: {comment: "{1}", args: [one, two]}
  f: "{0}"
  g: {comment: x, fix_hint: "{1}"}
  e.p: x
  h..i: x
  e.*.j: x
  k: [x]
  l: {comment: "{1}", args: one}
  m:
`))
	wantFaults(t, err, "c.yaml:1: lang", "c.yaml:3: ", "c.yaml:4: comment is missing",
		"c.yaml:5: the comment has {2}, but args names 1", `c.yaml:6: the comment has no {2} for the argument "two"`,
		"c.yaml:7: the comment has {0}", "c.yaml:8: a fix hint takes no arguments", `c.yaml:9: the code "e.p" has no descriptor`,
		`c.yaml:10: "h..i" is no code`, `c.yaml:11: "e.*.j" is no code`, "c.yaml:12: k is a list", "c.yaml:13: args", "c.yaml:14: m has no value")
}

func TestAFileNeedsALanguageAndProblems(t *testing.T) {
	_, err := catalog.Parse("c.json", []byte("{}"))
	wantFaults(t, err, "c.json:1: lang is missing", "c.json:1: problems is missing")
	_, err = catalog.Parse("c.yaml", nil)
	wantFaults(t, err, "c.yaml: the file is empty")
}

func TestACodeHasOneCommentInALanguage(t *testing.T) {
	fsys := files(map[string]string{
		"a.yaml": "lang: de\nproblems:\n  pay: Eins.",
		"b.yaml": "lang: DE\nproblems:\n  Pay: Zwei.",
		"c.yaml": "lang: de\nproblems:\n  pay: {comment: Eins., fix_hint: So.}",
		"d.yaml": "lang: de\nproblems:\n  pay: {comment: Eins., fix_hint: Anders.}",
	})
	_, err := catalog.LoadFS(fsys, "*.yaml")
	wantFaults(t, err, `b.yaml:3: "Pay" has another comment in de at a.yaml:3`, `d.yaml:3: "pay" already has another fix hint`)

	c, err := catalog.LoadFS(fsys, "a.yaml", "[ac].yaml")
	if got, _ := c.Lookup("e.p.pay", "de"); err != nil || got.FixHint != "So." {
		t.Errorf("entries that agree give %+v, %v", got, err)
	}
}

func TestLoadReadsFilesAndSaysWhyItCannot(t *testing.T) {
	good, missing := filepath.Join(t.TempDir(), "de.yaml"), filepath.Join(t.TempDir(), "fr.yaml")
	if err := os.WriteFile(good, []byte("\ufefflang: de\r\nproblems:\r\n  pay: >\r\n    Zahlung.\r\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	c, err := catalog.Load(good)
	if got, _ := c.Lookup("e.p.pay", "de"); err != nil || got.Comment != "Zahlung." {
		t.Errorf("got %+v, %v", got, err)
	}
	_, err = catalog.Load(missing, good, missing+"2")
	wantFaults(t, err, missing+": ", missing+"2: ")
	if !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("%v hides its cause", err)
	}
}

func TestLoadFSRefusesAPatternThatFindsNothing(t *testing.T) {
	_, err := catalog.LoadFS(files(nil), "*.yaml")
	wantFaults(t, err, "*.yaml: ")
	for _, fsys := range []fs.FS{nil, files(nil)} {
		if _, err := catalog.LoadFS(fsys, "["); !errors.Is(err, problem.InvalidConfiguration) {
			t.Errorf("got %v", err)
		}
	}
}
