package selfish

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// Each folder of testdata has a test, and gets the program that it tests from a page of the manual.
func TestTheManualsProgramsAreSafeAsWritten(t *testing.T) {
	for folder, page := range map[string]string{"readme": "README.md", "tutorial": "docs/tutorial.md"} {
		t.Run(folder, func(t *testing.T) {
			text, err := os.ReadFile(filepath.Join("../../..", page))
			must(t, err)
			dir, err := filepath.Abs(filepath.Join("testdata", folder))
			must(t, err)
			temp, replace := t.TempDir(), map[string]string{}
			blocks := regexp.MustCompile("(?s)```(go|yaml) ?([^\n]*)\n(.*?)```")
			for _, block := range blocks.FindAllStringSubmatch(strings.ReplaceAll(string(text), "\r\n", "\n"), -1) {
				name := block[2] // A later block replaces an earlier one of its name.
				if name == "" {
					name = "main." + block[1]
				}
				replace[filepath.Join(dir, name)] = filepath.Join(temp, name)
				must(t, os.WriteFile(filepath.Join(temp, name), []byte(block[3]), 0o600))
			}
			overlay, err := json.Marshal(map[string]any{"Replace": replace})
			must(t, err)
			must(t, os.WriteFile(filepath.Join(temp, "overlay.json"), overlay, 0o600))
			if out, err := exec.CommandContext(t.Context(), "go", "test", "-overlay", filepath.Join(temp, "overlay.json"), dir).CombinedOutput(); err != nil {
				t.Errorf("%v\n%s", err, out)
			}
		})
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
