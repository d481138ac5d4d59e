package release

import (
	"bytes"
	"os"
	"path"
	"path/filepath"
	"runtime"
	"slices"
	"testing"
)

// libraries lists the packages that have had Examples in any release.
var libraries = []string{
	"breaker", "engine", "engine/sim", "engine/telemetry", "engine/trace", "engine/verify", "examples/protocols", "fsmspec",
	"message", "policy", "problem", "problem/catalog", "threads", "threads/postgres", "threads/sqlite",
}

func TestTheReleasedExamplesStillPass(t *testing.T) {
	onEachRelease(t, func(t *testing.T, r release) {
		o, binaries := newOverlay(t, r), t.TempDir()
		folders := slices.DeleteFunc(slices.Clone(libraries), func(folder string) bool {
			return len(filesIn(filepath.Join(o.released, folder), "example*_test.go")) == 0
		})
		for _, folder := range folders {
			o.swap(folder, "*_test.go", append([]string{"example*_test.go"}, r.helpers[folder]...)...)
		}
		for _, name := range r.recipes {
			o.swapAll("examples/" + name)
			folders = append(folders, "examples/"+name)
		}
		args := []string{"test", o.flag(t), "-vet=off", "-c", "-ldflags=-s -w", "-o", binaries}
		for _, folder := range folders {
			args = append(args, "./"+folder)
		}
		if _, err := run(root, "go", args...); err != nil {
			t.Fatal(err)
		}
		for _, folder := range folders {
			checkExamples(t, filepath.Join(o.released, folder), filepath.Join(binaries, path.Base(folder)+".test"))
		}
	})
}

// checkExamples runs a test binary in a released folder, so that it reads the files of that release.
func checkExamples(t *testing.T, dir, binary string) {
	t.Helper()
	if runtime.GOOS == "windows" {
		binary += ".exe"
	}
	want := 0
	for _, file := range filesIn(dir, "*_test.go") {
		if code := must(os.ReadFile(file)); bytes.Contains(code, []byte("\nfunc Example")) {
			want += bytes.Count(code, []byte("\t// Output:"))
		}
	}
	out, err := run(dir, binary, "-test.v", "-test.run=^Example")
	if passed := bytes.Count(out, []byte("--- PASS: Example")); err != nil || passed != want {
		t.Errorf("in %s, %d Examples passed, want %d: %v\n%s", dir, passed, want, err, out)
	}
}

func TestTheReleasedProgramsStillRun(t *testing.T) {
	onEachRelease(t, func(t *testing.T, r release) {
		o, programs := newOverlay(t, r), t.TempDir()
		args := []string{"-ldflags=-s -w", "-o", programs}
		for name := range r.programs {
			o.swapAll("examples/" + name)
			args = append(args, "./examples/"+name)
		}
		if _, err := run(root, "go", append([]string{"build", o.flag(t)}, args...)...); err != nil {
			t.Fatal(err)
		}
		for name, want := range r.programs {
			if out, err := run(o.released, filepath.Join(programs, name)); err != nil || !bytes.Contains(out, []byte(want)) {
				t.Errorf("%s: %v, want %q in\n%s", name, err, want, out)
			}
		}
	})
}
