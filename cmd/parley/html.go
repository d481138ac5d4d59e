package main

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/alecthomas/kong"

	"github.com/parley-engine/parley/cmd/parley/internal/page"
	"github.com/parley-engine/parley/cmd/parley/internal/scenario"
	"github.com/parley-engine/parley/engine/verify"
	"github.com/parley-engine/parley/fsmspec"
)

// oneFormat refuses flags that ask for different forms of output.
func oneFormat(line *kong.Context) error {
	var given []string
	for _, flag := range line.Flags() {
		if slices.Contains([]string{"json", "mermaid", "html"}, flag.Name) && line.FlagValue(flag) == true {
			given = append(given, flag.Name)
		}
	}
	if len(given) > 1 {
		return fmt.Errorf("give --%s or --%s, not both", given[0], given[1])
	}
	return nil
}

func (c *console) printPage(p *page.Page) error {
	html, err := p.HTML()
	if err != nil {
		return err
	}
	return c.write(html)
}

func (c *console) printRun(ctx context.Context, file string, s *scenario.Scenario, result *scenario.Result) error {
	run, err := page.RunOf(ctx, s)
	if err != nil {
		return err
	}
	p := page.New(filepath.Base(file), s.Spec())
	if p.Runs, p.Verdict, p.Failed = []*page.Run{run}, "passed", !result.Passed; p.Failed {
		p.Verdict = "failed"
	}
	for _, failure := range result.Failures {
		failure.File = p.Title
		run.Notes = append(run.Notes, failure.String())
	}
	return c.printPage(p)
}

func (k *checkCommand) printPage(ctx context.Context, c *console, spec *fsmspec.Spec, result *verify.Result) error {
	p, verdict := page.New(filepath.Base(k.Definition), spec), k.verdict(result)
	p.Verdict, p.Failed = verdict[1], !result.Passed(k.Strict)
	for i, f := range result.Findings {
		run := runOfFinding(ctx, spec, f)
		run.Title, run.Trace = fmt.Sprintf("%d. %s (%s) %s", i+1, level(f), f.Kind, places([]verify.Finding{f})), f.Trace
		advice := "Cure: " + f.Cure
		if f.Accepted != "" {
			advice = "Accepted: " + f.Accepted
		}
		run.Notes = append([]string{f.Summary, advice}, run.Notes...)
		p.Runs = append(p.Runs, run)
	}
	if len(p.Runs) == 0 {
		p.Runs = []*page.Run{page.EmptyRun()}
		p.Runs[0].Notes = []string{"No findings", "The checker " + verdict[0] + "."}
	}
	return c.printPage(p)
}

// runOfFinding plays a finding's run, if it has one. One that cannot be drawn still has its words.
func runOfFinding(ctx context.Context, spec *fsmspec.Spec, f verify.Finding) *page.Run {
	text := f.Scenario("definition")
	if text == nil {
		return page.EmptyRun()
	}
	s, err := scenario.Parse("finding", text, spec)
	var run *page.Run
	if err == nil {
		run, err = page.RunOf(ctx, s)
	}
	if err != nil {
		run = page.EmptyRun()
		run.Notes = []string{"The run cannot be drawn: " + err.Error()}
	}
	return run
}
