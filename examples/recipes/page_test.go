// Package recipes holds the code of docs/recipes.md, one file to a recipe. The recipes are in
// the external test package, so they cannot use anything that is declared here.
package recipes

import (
	"flag"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

var update = flag.Bool("update", false, "rewrite the code blocks of docs/recipes.md")

func read(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return strings.ReplaceAll(string(text), "\r\n", "\n")
}

// Each block follows a link to its file, and is that file from its imports on.
func TestThePageShowsTheCodeThatRuns(t *testing.T) {
	const path = "../../docs/recipes.md"
	page, shown := read(t, path), map[string]bool{}
	blocks := regexp.MustCompile("(?s)(\\]\\(\\.\\./examples/([a-z/_]+_test\\.go)\\):\n\n```go\n)(.*?)```\n")
	filled := blocks.ReplaceAllStringFunc(page, func(block string) string {
		match := blocks.FindStringSubmatch(block)
		_, code, _ := strings.Cut(read(t, "../"+match[2]), "\n\n")
		if shown[match[2]] = true; code != match[3] && !*update {
			t.Errorf("the page differs from examples/%s; -update rewrites it", match[2])
		}
		return match[1] + code + "```\n"
	})
	if fences := strings.Count(page, "```"); fences != 2*len(shown) {
		t.Errorf("the page has %d code blocks, and only %d come from a file", fences/2, len(shown))
	}
	files, err := filepath.Glob("*.go")
	if err != nil {
		t.Fatal(err)
	}
	for _, file := range files {
		if !shown["recipes/"+file] && !slices.Contains([]string{"page_test.go", "caveats_test.go", "selfish_test.go"}, file) {
			t.Errorf("%s is not on the page", file)
		}
	}
	if *update {
		if err := os.WriteFile(path, []byte(filled), 0o600); err != nil {
			t.Fatal(err)
		}
	}
}
