package main

import (
	"context"
	"fmt"

	"github.com/alecthomas/kong"

	"github.com/parley-engine/parley/cmd/parley/internal/scenario"
)

type runCommand struct {
	Scenario string `arg:"" help:"The scenario's file."`
	Mermaid  bool   `help:"Write a Mermaid sequence diagram, not the transcript."`
	HTML     bool   `name:"html" help:"Write a page on which to step through the run, not the transcript."`
}

func (*runCommand) Help() string {
	return `It prints what each party does, and exits with 1 if an expectation fails. A scenario looks like this:

    definition: quote.yaml
    steps:
      - {as: shop, refuse: ask, with: e.m.sold-out}
      - {as: buyer, send: ask}
      - expect: {buyer: {state: start}, in_step: true}

A role may send, fire, report, refuse, warn or escalate. The other steps are deliver, drop, duplicate, timeout, restart, partition, manual, advance and jump.`
}

func (*runCommand) Validate(line *kong.Context) error {
	return oneFormat(line)
}

func (r *runCommand) Run(ctx context.Context, c *console) error {
	s, err := scenario.Load(r.Scenario)
	if err != nil {
		return err
	}
	result, err := s.Run(ctx)
	if err != nil {
		return err
	}
	switch {
	case c.json:
		err = c.printJSON(result)
	case r.HTML:
		err = c.printRun(ctx, r.Scenario, s, result)
	case r.Mermaid:
		err = c.write(result.Mermaid())
	case result.Passed:
		err = c.write(result.Transcript.String() + "passed\n")
	default:
		err = c.write(result.Transcript.String() + "failed\n")
	}
	if err != nil || result.Passed {
		return err
	}
	for _, failure := range result.Failures {
		fmt.Fprintln(c.errOut, failure)
	}
	return errReported
}
