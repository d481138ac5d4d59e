package scenario

import (
	"path/filepath"
	"testing"
)

func TestTheScenariosOfTheExamplesPass(t *testing.T) {
	const examples = "../../../../examples/"
	paths := append(must(filepath.Glob(examples+"*/scenarios/*.yaml")), must(filepath.Glob(examples+"*/testdata/scenarios/*.yaml"))...)
	if len(paths) < 50 {
		t.Fatalf("found only %q", paths)
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			for _, failure := range must(must(Load(path)).Run(t.Context())).Failures {
				t.Error(failure)
			}
		})
	}
}
