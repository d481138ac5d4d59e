package fsmspec

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/parley-engine/parley/internal/doc"
	"github.com/parley-engine/parley/internal/ident"
	"github.com/parley-engine/parley/problem"
)

// abandoned names the box of a thread that has ended for good. No state can be
// called so.
const abandoned = "(abandoned)"

// givingUp returns where the timeout of a state leads, and how, in words.
func (s *Spec) givingUp(role Role, from string) (to, outcome string) {
	state := role.States[from]
	then := state.Timeout.Then
	if to, isEvent := state.Event[then]; isEvent && !ident.IsCode(then, s.Codes[problem.Code(then)] != "", isEvent) {
		return to, "event " + then
	}
	code := problem.Code(then)
	scope := cmp.Or(s.Codes[code], code.Scope())
	switch _, has := role.States[string(scope)]; { // A role may inherit a timeout, and not the state that it names.
	case then != "" && code.IsWarning():
		return from, "warn " + then
	case then != "" && scope.IsState() && has && !s.EveryErrorEnds:
		return string(scope), "report " + then
	case s.OnProtocolError == Abandon || s.EveryErrorEnds:
		return abandoned, strings.TrimSpace("abandon " + then)
	}
	return role.Initial, strings.TrimSpace("reset " + then)
}

// label returns the wait, what prolongs it, and its outcome, a line each.
func (t Timeout) label(outcome string) []string {
	lines := []string{"timeout " + doc.FormatDuration(t.After)}
	add := func(set bool, format string, args ...any) {
		if set {
			lines = append(lines, fmt.Sprintf(format, args...))
		}
	}
	add(t.Learn != Bounds{}, "learn %s to %s", doc.FormatDuration(t.Learn.Min), doc.FormatDuration(t.Learn.Max))
	add(t.Resend > 0, "resend %s", doc.FormatDuration(t.Resend))
	add(t.Extend > 0, "extend %d", t.Extend)
	add(t.Retry > 0, "retry %d", t.Retry)
	add(t.Ask > 0, "ask %s", doc.FormatDuration(t.Ask))
	return append(lines, "then "+outcome)
}
