package player

import (
	"strings"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/problem"
)

// handlers gives every message and local event of a role the same handler.
func handlers(spec *fsmspec.Spec, role string) engine.Handlers[[]string] {
	all := engine.Handlers[[]string]{}
	for _, state := range spec.Expanded().Roles[role].States {
		for _, moves := range []map[string]string{state.Send, state.Receive, state.Event} {
			for name := range moves {
				all[name] = engine.On(handle)
			}
		}
	}
	return all
}

// handle keeps the messages in effect as the thread's data, and does what the body asks.
func handle(step *engine.Step, steps *[]string, body Body) error {
	if m := step.Message(); m != nil && step.Name() != "noise" { // A generated role ignores its peer's noise.
		*steps = append(*steps, step.Name()+":"+m.ID)
	}
	if to, ok := body.Choose[step.Thread().Self+" "+step.From()]; ok {
		step.Choose(to)
	}
	report := func(code problem.Code) *problem.Report {
		return problem.New(problem.Code(strings.Replace(string(code), ".here.", "."+step.From()+".", 1)))
	}
	switch {
	case !step.Received():
	case body.Refuse != "":
		return report(body.Refuse)
	case body.Warn != "":
		step.Warn(report(body.Warn))
	}
	return nil
}
