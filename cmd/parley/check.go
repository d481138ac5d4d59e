package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"runtime/debug"
	"slices"
	"time"

	"github.com/alecthomas/kong"

	"github.com/parley-engine/parley/engine/verify"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/internal/doc"
	"github.com/parley-engine/parley/problem"
)

type checkCommand struct {
	Definition string `arg:"" help:"The definition, in YAML or JSON."`
	Strict     bool   `help:"Exit with 1 on warnings too."`
	Faults     int    `default:"2" placeholder:"N" help:"The most problems, timeouts, losses and overtakings in one run (default ${default})."`
	Loops      int    `default:"2" placeholder:"N" help:"The most times that one transition is in effect at once (default ${default})."`
	MaxStates  int    `default:"5000000" placeholder:"N" help:"Stop, and fail, past this many states (default ${default})."`
	Timeout    string `placeholder:"DURATION" help:"Stop, and fail, after this long, such as 90s."`
	Scenarios  string `placeholder:"DIR" help:"Write each finding into this folder, as a scenario for parley run. Files of an earlier check are overwritten if they have the same name, and never removed."`
	Traces     bool   `help:"Show each warning in full, with its trace."`
	Brief      bool   `help:"Leave out the traces of warnings. That is the default, and overrides --traces."`
	HTML       bool   `name:"html" help:"Write a page on which to step through each finding."`

	limit time.Duration
}

func (*checkCommand) Help() string {
	return `It tries every order of both roles' messages, then problems, timeouts and losses, and shows the shortest run to each finding. It exits with 1 on an error, or if it was cut short. A definition begins like this:

    protocol: https://example.com/quote/1.0
    roles:
      buyer:
        initial: start
        states:
          start:   {send: {ask: waiting}}
          waiting: {receive: {quote: done}, timeout: 1h}
          done:    {final: true}`
}

func (k *checkCommand) Validate(line *kong.Context) error {
	if err := oneFormat(line); err != nil {
		return err
	}
	if k.Faults < 0 || k.Loops < 1 || k.MaxStates < 1 {
		return errors.New("--faults cannot be negative, and --loops and --max-states must be 1 or more")
	}
	if k.Timeout == "" {
		return nil
	}
	var err error
	if k.limit, err = doc.ParseDuration(k.Timeout); err != nil {
		return fmt.Errorf("--timeout: %w", err)
	}
	return nil
}

// checkAnswer is the output with --json.
type checkAnswer struct {
	Passed bool `json:"passed"`
	// Invalid has the faults of a definition that could not be explored.
	Invalid []fileFault `json:"invalid,omitempty"`
	verify.Result
}

type fileFault struct {
	File string `json:"file"`
	Line int    `json:"line"`
	Text string `json:"text"`
}

func (k *checkCommand) Run(ctx context.Context, c *console) error {
	spec, err := fsmspec.Load(k.Definition)
	if faults, ok := errors.AsType[problem.Faults](err); ok && c.json {
		answer := checkAnswer{Result: verify.Result{Findings: []verify.Finding{}, Faults: verify.Unexplored}}
		for _, fault := range faults {
			answer.Invalid = append(answer.Invalid, fileFault(fault))
		}
		return errors.Join(err, c.printJSON(answer))
	} else if err != nil {
		return err
	}
	result, err := k.explore(ctx, c, spec)
	if err != nil {
		return err
	}
	if err := k.writeScenarios(result); err != nil {
		return err
	}
	passed := result.Passed(k.Strict)
	switch {
	case c.json:
		err = c.printJSON(checkAnswer{Passed: passed, Result: *result})
	case k.HTML:
		err = k.printPage(ctx, c, spec, result)
	default:
		err = c.printLines(slices.Concat(describeFindings(result.Findings, k.Traces && !k.Brief), describeExposures(result.Exposures), k.verdict(result)))
	}
	if err == nil && !passed {
		return errReported
	}
	return err
}

func (k *checkCommand) explore(ctx context.Context, c *console, spec *fsmspec.Spec) (*verify.Result, error) {
	ctx, stop := signal.NotifyContext(ctx, os.Interrupt) // What was found so far is still shown.
	defer stop()
	if k.limit > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, k.limit)
		defer cancel()
	}
	tune := os.Getenv("GOGC") == ""
	if tune {
		defer debug.SetGCPercent(debug.SetGCPercent(gcPercent(0)))
	}
	config := verify.Config{Faults: k.Faults, Loops: k.Loops, MaxStates: k.MaxStates}
	if k.Faults == 0 {
		config.Faults = verify.NoFaults
	}
	config.Progress = func(states int) {
		if tune {
			debug.SetGCPercent(gcPercent(states))
		}
		fmt.Fprintf(c.errOut, "exploring: %d states so far\n", states)
	}
	return verify.Check(ctx, spec, config)
}

// gcPercent says how far the heap may grow between collections. A search makes much garbage,
// so a small one is faster with room for it. A large one would pay for that in gigabytes.
func gcPercent(states int) int {
	if states < 500_000 {
		return 200
	}
	return 50
}

func (k *checkCommand) writeScenarios(result *verify.Result) error {
	if k.Scenarios == "" {
		return nil
	}
	definition, err := filepath.Abs(k.Definition)
	if err != nil {
		return err
	}
	if dir, err := filepath.Abs(k.Scenarios); err == nil {
		if relative, err := filepath.Rel(dir, definition); err == nil {
			definition = filepath.ToSlash(relative)
		}
	}
	if err := os.MkdirAll(k.Scenarios, 0o755); err != nil {
		return err
	}
	for i, finding := range result.Findings {
		if text := finding.Scenario(definition); text != nil {
			if err := os.WriteFile(filepath.Join(k.Scenarios, fmt.Sprintf("%d-%s.yaml", i+1, finding.Kind)), text, 0o644); err != nil {
				return err
			}
		}
	}
	return nil
}

func (k *checkCommand) verdict(result *verify.Result) []string {
	verdict := "failed"
	switch {
	case result.Cut == verify.TooManyStates:
		verdict = fmt.Sprintf("incomplete, since it has more than %d states", k.MaxStates)
	case result.Cut == verify.TimedOut:
		verdict = "incomplete, since its time ran out"
	case result.Cut != "":
		verdict = "incomplete, since it was interrupted"
	case result.Passed(k.Strict):
		verdict = "passed"
	}
	explored := fmt.Sprintf("explored %d states", result.States)
	if result.Faults >= 0 {
		explored += fmt.Sprintf(": every run with up to %s, and each loop up to %s", count(result.Faults, "fault"), count(result.Loops, "time"))
	}
	counts := map[string]int{}
	for _, f := range result.Findings {
		counts[level(f)]++
	}
	verdict = fmt.Sprintf("%s: %s, %s", verdict, count(counts["error"], "error"), count(counts["warning"], "warning"))
	if counts["accepted"] > 0 {
		verdict += fmt.Sprintf(", %d accepted", counts["accepted"])
	}
	return []string{explored, verdict}
}
