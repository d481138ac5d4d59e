package fsmspec_test

import (
	"flag"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/parley-engine/parley/fsmspec"
)

var update = flag.Bool("update", false, "rewrite the golden diagrams")

func TestDiagramsMatchTheirGoldenFiles(t *testing.T) {
	for name, path := range map[string]string{"college": "testdata/college.yaml", "hostile": "testdata/draw_hostile.yaml"} {
		spec, err := fsmspec.Load(path)
		if err != nil {
			t.Fatal(err)
		}
		for extension, got := range map[string]string{".mmd": spec.Mermaid(), ".dot": spec.DOT()} {
			golden := "testdata/draw_" + name + extension
			if *update {
				if err := os.WriteFile(golden, []byte(got), 0o600); err != nil {
					t.Fatal(err)
				}
			}
			want, err := os.ReadFile(golden)
			if err != nil || got != strings.ReplaceAll(string(want), "\r\n", "\n") {
				t.Errorf("%s differs (error %v); if that is meant, run with -update. Got:\n%s", golden, err, got)
			}
		}
	}
}

func TestALoneRoleStandsForWhatItFollows(t *testing.T) {
	got := solo(states{"s": {Follows: []string{"waiting", "idle"}}}).Mermaid()
	if want := "stands for idle, waiting"; !strings.Contains(got, want) {
		t.Errorf("no %q in:\n%s", want, got)
	}
}

func TestAThenWithADotIsDrawnAsTheCodeThatItIs(t *testing.T) {
	got := solo(states{
		"s":    {Event: to{"e.p.late": "done"}, Timeout: fsmspec.Timeout{After: time.Hour, Then: "e.p.late"}},
		"done": {Final: true},
	}).Mermaid()
	if want := "then reset e#46;p#46;late"; !strings.Contains(got, want) {
		t.Errorf("no %q in:\n%s", want, got)
	}
}
