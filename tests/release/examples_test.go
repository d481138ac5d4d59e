package release

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"testing"
)

func TestTheReleasedExamplesOfEngineStillPass(t *testing.T) {
	const examples = 26
	released, today := filepath.Join(releasedTree(t), "engine"), must(filepath.Abs(filepath.Join(root, "engine")))

	// In an overlay, a file that is replaced by "" does not exist.
	replace := map[string]string{}
	for _, file := range must(filepath.Glob(filepath.Join(today, "*_test.go"))) {
		replace[file] = ""
	}
	files := must(filepath.Glob(filepath.Join(released, "example*_test.go")))
	for _, file := range append(files, filepath.Join(released, "harness_test.go")) {
		replace[filepath.Join(today, filepath.Base(file))] = file
	}
	overlay := filepath.Join(t.TempDir(), "overlay.json")
	must(0, os.WriteFile(overlay, must(json.Marshal(struct{ Replace map[string]string }{replace})), 0o600))

	out, err := run(root, "go", "test", "-vet=off", "-overlay", overlay, "-v", "-run", "^Example", "./engine")
	if err != nil {
		t.Fatal(err)
	}
	if passed := bytes.Count(out, []byte("--- PASS: Example")); passed != examples {
		t.Errorf("%d Examples passed, want %d:\n%s", passed, examples, out)
	}
}
