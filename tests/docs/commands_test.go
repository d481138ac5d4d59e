package docs

import (
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/parley-engine/parley/internal/parleytest"
)

var update = flag.Bool("update", false, "rewrite the output that the pages show")

func TestMain(m *testing.M) {
	defer parleytest.Remove()
	m.Run()
}

// keepTrue checks a page against what fill makes of each match of a pattern.
func keepTrue(t *testing.T, page, pattern string, fill func(groups []string) string) {
	path, blocks := filepath.Join(root, page), regexp.MustCompile(pattern)
	text := read(t, path)
	if !blocks.MatchString(text) {
		t.Fatalf("%s has nothing to check", page)
	}
	filled := blocks.ReplaceAllStringFunc(text, func(block string) string {
		want := fill(blocks.FindStringSubmatch(block))
		if block != want && !*update {
			t.Errorf("%s has\n%s\nbut should have (-update rewrites it)\n%s", page, block, want)
		}
		return want
	})
	if *update {
		if err := os.WriteFile(path, []byte(filled), 0o600); err != nil {
			t.Fatal(err)
		}
	}
}

func TestThePagesShowWhatTheCommandsPrint(t *testing.T) {
	parley := parleytest.Path(t)
	run := func(dir, line string) string {
		words := strings.Fields(line)
		cmd := exec.CommandContext(t.Context(), parley, words[1:]...)
		if cmd.Dir = dir; words[0] == "go" { // From inside this module, which stands in for the reader's own.
			cmd = exec.CommandContext(t.Context(), "go", words[1], filepath.Join(dir, words[2]))
		}
		out, _ := cmd.CombinedOutput() // A finding fails the command, and the page shows that.
		return string(out)
	}

	dir := t.TempDir()
	keepTrue(t, "docs/tutorial.md", "(?s)```(?:console\n\\$|\\w+) ([^\n]+)\n(.*?)```", func(block []string) string {
		if strings.HasPrefix(block[0], "```console") {
			return "```console\n$ " + block[1] + "\n" + run(dir, block[1]) + "```"
		}
		if err := os.WriteFile(filepath.Join(dir, block[1]), []byte(block[2]), 0o600); err != nil {
			t.Fatal(err)
		}
		return block[0]
	})
	keepTrue(t, "docs/command-line.md", "(?s)`(parley [^`]+)`:\n\n```mermaid\n.*?```", func(block []string) string {
		return "`" + block[1] + "`:\n\n```mermaid\n" + run(root, block[1]) + "```"
	})
}
