package api

import (
	"flag"
	"go/ast"
	"go/importer"
	"go/parser"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

const (
	module  = "github.com/parley-engine/parley"
	listing = "api.txt"
)

var update = flag.Bool("update", false, "add what is new to api.txt; nothing is ever taken out")

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// exported lists the public packages as the compiler sees them.
func exported() (lines []string) {
	const format = "{{.ImportPath}}\t{{.Name}}\t{{.Dir}}\t{{.Export}}"
	compiled := map[string]string{}
	var public []string
	for line := range strings.Lines(string(must(exec.Command("go", "list", "-export", "-f", format, module+"/...").Output()))) {
		fields := strings.Split(strings.TrimRight(line, "\r\n"), "\t")
		if path := fields[0]; fields[1] != "main" && fields[3] != "" && !strings.Contains(path, "/internal/") { // One with only tests has no export data.
			compiled[path], public = fields[3], append(public, path)
			// Go runs a cached test again only if a file that the test itself looked at has changed.
			for _, source := range must(os.ReadDir(fields[2])) {
				must(os.Stat(filepath.Join(fields[2], source.Name())))
			}
		}
	}
	load := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) { return os.Open(compiled[path]) })
	for _, path := range public {
		lines = append(lines, list(must(load.Import(path)))...)
	}
	return lines
}

func missing(from, wanted []string) []string {
	return slices.DeleteFunc(slices.Clone(wanted), func(line string) bool { return slices.Contains(from, line) })
}

func TestTheAPIIsWhatWasPromised(t *testing.T) {
	promised := strings.FieldsFunc(string(must(os.ReadFile(listing))), func(r rune) bool { return r == '\n' || r == '\r' })
	now := exported()
	for _, line := range missing(now, promised) {
		t.Errorf("removed or changed, which breaks programs: %s", line)
	}
	for _, line := range now {
		if strings.Contains(line, "internal/") || strings.Contains(line, "go-json-experiment") {
			t.Errorf("exposes a type that is not ours to promise: %s", line)
		}
	}
	added := missing(promised, now)
	if *update && !t.Failed() {
		must(0, os.WriteFile(listing, []byte(strings.Join(slices.Sorted(slices.Values(now)), "\n")+"\n"), 0o644))
		return
	}
	for _, line := range added {
		t.Errorf("new; if it is to be supported for good, run go test ./tests/api -update: %s", line)
	}
}

func TestEachKindOfBreakShowsAndNoAdditionDoes(t *testing.T) {
	const source = `package p
const C = "c"
type S struct{ A int "json:\"a\""; hidden int }
func (S) M(n int) {}
type I interface{ M(int) }
type H[T any] map[string]func(data *T)
func F(s ...string) error { return nil }`
	listed := func(source string) []string {
		files := token.NewFileSet()
		return list(must(new(types.Config).Check("p", files, []*ast.File{must(parser.ParseFile(files, "p.go", source, 0))}, nil)))
	}
	for _, c := range []struct {
		old, new string
		breaks   bool
	}{
		{`"c"`, `"d"`, true}, {"A int", "A int64", true}, {`\"a\"`, `\"b\"`, true}, {"hidden int", "hidden []int", true},
		{"(S) M", "(*S) M", true}, {"M(int) }", "M(int); N() }", true}, {"T any", "T comparable", true},
		{"...string", "[]string", true}, {"func F", "func f", true},
		{"hidden int", "B int", false}, {"M(n int)", "M(count int)", false}, {"data *T", "value *T", false}, {"const C", "const D = 1\nconst C", false},
	} {
		if lost := missing(listed(strings.Replace(source, c.old, c.new, 1)), listed(source)); (len(lost) > 0) != c.breaks {
			t.Errorf("%s for %s loses %q", c.new, c.old, lost)
		}
	}
}
