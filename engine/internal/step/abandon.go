package step

import (
	"time"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/problem"
)

// AskToAbandon notes on a thread that its next tick is to abandon it. That takes no protocol.
func AskToAbandon(env *Env, t *record.Thread, code problem.Code, now time.Time) error {
	if err := code.Validate(); err != nil {
		return err
	}
	if err := env.Limits.CheckReport(problem.New(code)); err != nil {
		return err
	}
	if err := checkAbandons(code, code.Scope()); err != nil {
		return err
	}
	if !t.Status.Open() {
		return movedOn("thread %s is %s", plain.Quote(t.ID), t.Status)
	}
	t.Abandon = record.AbandonRequest{Code: code, At: now}
	return nil
}

// abandonAsAsked carries that out.
func (r *run) abandonAsAsked() error {
	report := problem.New(r.t.Abandon.Code)
	if r.t.Abandon = (record.AbandonRequest{}); !r.t.Status.Open() {
		return nil
	}
	if _, scope := r.outgoing(report); scope != problem.ScopeProtocol {
		report.Code = "e.p.me" // The definition gives that code a narrower scope.
	}
	return r.raise(report, reason{abandons: true})
}

// checkAbandons refuses a code, which has some scope on its thread, that cannot abandon it.
func checkAbandons(code problem.Code, scope problem.Scope) error {
	if code.IsWarning() || scope != problem.ScopeProtocol {
		return fail.Argument("code", string(code), "a thread is abandoned with an error of scope p, not %s", code)
	}
	return nil
}
