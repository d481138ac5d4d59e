package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

var update = flag.Bool("update", false, "rewrite the expected output in the scripts")

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"parley": main})
}

func TestScripts(t *testing.T) {
	runScripts(t, "testdata", func(*testscript.Env) {})
}

func runScripts(t *testing.T, dir string, setup func(*testscript.Env)) {
	testdata, err := filepath.Abs("testdata")
	if err != nil {
		t.Fatal(err)
	}
	testscript.Run(t, testscript.Params{
		Dir:           dir,
		UpdateScripts: *update,
		Setup: func(env *testscript.Env) error {
			env.Setenv("COLLEGE", filepath.Join(testdata, "college.yaml"))
			env.Setenv("FREIGHT", filepath.Join(testdata, "freight.yaml"))
			setup(env)
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"exits": exits, "summarise": summarise, "plant": plant},
	})
}

// exits CODE COMMAND... runs a command, which must exit with that code.
func exits(ts *testscript.TestScript, _ bool, args []string) {
	code, err := 0, ts.Exec(args[1], args[2:]...)
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		code, err = exit.ExitCode(), nil
	}
	ts.Check(err)
	if strconv.Itoa(code) != args[0] {
		ts.Fatalf("exit code %d, want %s", code, args[0])
	}
}

// summarise turns the answers on standard output into a line each, without the
// ids that differ from run to run.
func summarise(ts *testscript.TestScript, _ bool, _ []string) {
	for line := range strings.Lines(ts.ReadFile("stdout")) {
		var r reply
		ts.Check(json.Unmarshal([]byte(line), &r))
		fmt.Fprintln(ts.Stdout(), r)
	}
}

// A reply is an answer as another program reads it.
type reply struct {
	Outcome, Thread, State, Status, Error string

	ErrorKind string `json:"error_kind"`
	Events    []struct{ Kind string }
	Sent      []json.RawMessage
}

func (r reply) String() string {
	words := []string{r.Outcome, cmp.Or(r.Thread, "-"), cmp.Or(r.State, "-"), cmp.Or(r.Status, "-")}
	for _, event := range r.Events {
		words = append(words, "*"+event.Kind)
	}
	for _, plaintext := range r.Sent {
		var m struct {
			Type      string
			AriesType string `json:"@type"`
			Body      struct{ Code string }
		}
		if err := json.Unmarshal(plaintext, &m); err != nil {
			return err.Error()
		}
		words = append(words, ">"+cmp.Or(m.Body.Code, filepath.Base(m.Type+m.AriesType)))
	}
	if r.Error != "" {
		words = append(words, "|", r.ErrorKind, "|", r.Error)
	}
	return strings.Join(words, " ")
}

func TestAPassFitsOneScreen(t *testing.T) {
	for _, path := range []string{"../../examples/protocols/trust-ping-2.0.yaml", "../../examples/shop/shop.yaml"} {
		out, err := exec.CommandContext(t.Context(), "parley", "check", path).Output()
		if lines := strings.Count(string(out), "\n"); err != nil || lines > 24 {
			t.Errorf("%s: %d lines, %v:\n%s", path, lines, err, out)
		}
	}
}
