package release

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"testing"
)

// An overlay has the go command read other files in the place of today's. One that is replaced by "" does not exist.
type overlay struct{ Replace map[string]string }

// swap puts a folder's released files that match some patterns in the place of today's that match another.
func (o overlay) swap(t *testing.T, folder, todays string, released ...string) {
	today := must(filepath.Abs(filepath.Join(root, folder)))
	for _, file := range must(filepath.Glob(filepath.Join(today, todays))) {
		o.Replace[file] = ""
	}
	for _, pattern := range released {
		for _, file := range must(filepath.Glob(filepath.Join(releasedTree(t), folder, pattern))) {
			o.Replace[filepath.Join(today, filepath.Base(file))] = file
		}
	}
}

func (o overlay) flag(t *testing.T) string {
	path := filepath.Join(t.TempDir(), "overlay.json")
	must(0, os.WriteFile(path, must(json.Marshal(o)), 0o600))
	return "-overlay=" + path
}

func TestTheReleasedExamplesStillPass(t *testing.T) {
	o, examples := overlay{map[string]string{}}, 0
	args := []string{"-vet=off", "-v", "-run", "^Example"}
	for _, folder := range []string{
		"breaker", "engine", "engine/sim", "engine/trace", "examples/protocols", "fsmspec", "message", "policy",
		"problem", "problem/catalog", "threads", "threads/postgres", "threads/sqlite",
	} {
		o.swap(t, folder, "*_test.go", "example*_test.go")
		args = append(args, "./"+folder)
	}
	for _, file := range o.Replace {
		if file != "" {
			examples += bytes.Count(must(os.ReadFile(file)), []byte("// Output:"))
		}
	}
	o.swap(t, "engine", "harness_test.go", "harness_test.go")
	out, err := run(root, "go", append([]string{"test", o.flag(t)}, args...)...)
	if err != nil {
		t.Fatal(err)
	}
	if passed := bytes.Count(out, []byte("--- PASS: Example")); passed != examples || passed == 0 {
		t.Errorf("%d Examples passed, want %d:\n%s", passed, examples, out)
	}
}

func TestTheReleasedProgramsStillRun(t *testing.T) {
	o, programs := overlay{map[string]string{}}, t.TempDir()
	lastWords := map[string]string{"agent": "Both have completed", "chess": "White wins, 1-0", "college": "college   has stored: silenced"}
	args := []string{"-o", programs}
	for name := range lastWords {
		o.swap(t, "examples/"+name, "*.go", "*.go", "*.yaml", "*.pgn")
		args = append(args, "./examples/"+name)
	}
	if _, err := run(root, "go", append([]string{"build", o.flag(t)}, args...)...); err != nil {
		t.Fatal(err)
	}
	for name, want := range lastWords {
		if out, err := run(root, filepath.Join(programs, name)); err != nil || !bytes.Contains(out, []byte(want)) {
			t.Errorf("%s: %v, want %q in\n%s", name, err, want, out)
		}
	}
}
