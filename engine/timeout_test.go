package engine_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/policy"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// waiting returns a college that waits for its fee under the given timeout.
func waiting(t *testing.T, timeout fsmspec.Timeout, tweaks ...tweak) (a, b *party) {
	a, b = pair(t, load("college", inState("college", "get-pay-details", func(s *fsmspec.State) { s.Timeout = timeout })), tweaks...)
	a.play("apply", "submit")
	b.lose(b.send("request-payment"))
	return a, b
}

func TestATimeoutWaitsLongerThenRetriesWithBackoffThenAsksThenGivesUp(t *testing.T) {
	_, b := waiting(t, fsmspec.Timeout{After: day, Extend: 1, Retry: 2, Ask: 3 * day})
	var log []string
	for n := 1; n <= 20; n++ {
		if res := b.advance(day); len(res.Events) > 0 {
			log = append(log, fmt.Sprint(n, " ", kinds(res.Events)))
		}
	}
	same(t, log, "1 extended", "2 extended resent", "4 extended resent", "8 overdue", "11 error")
}

func TestARetryCarriesTheNewDeadlineAndSoIsAccepted(t *testing.T) {
	a, b := waiting(t, fsmspec.Timeout{After: day, Retry: 1})
	retry := decode(b.advance(day + time.Hour).Sent[0])
	equal(t, fmt.Sprint(retry.ID, retry.Order, retry.SentCount), "b11 2")
	equal(t, retry.Expires, b.stored().Deadline)
	a.flush()
	a.play("payment")
	equal(t, b.stored().State, "reviewing")
}

func TestTheHostAnswersAnOverdueWait(t *testing.T) {
	a, b := waiting(t, fsmspec.Timeout{After: day, Ask: 10 * day})
	ctx := t.Context()
	equal(t, kinds(b.advance(day).Events), "overdue")
	b.ok(b.eng.Extend(ctx, b.key, day))
	equal(t, kinds(b.advance(day).Events), "overdue")
	failed(t, problem.InvalidConfiguration, "above zero")(b.eng.Retry(ctx, b.key, 0))
	equal(t, summary(b.ok(b.eng.Retry(ctx, b.key, day))), "applied: request-payment empty")
	a.flush()
	equal(t, kinds(b.advance(day).Events), "overdue")
	equal(t, summary(b.ok(b.eng.GiveUp(ctx, b.key))), "applied: e.p.req.time.no-response")
	a.flush()
	a.inStep("reset start:", "reset start:")
}

func TestTheHostsTimeoutPolicyHasTheLastWord(t *testing.T) {
	var seen []policy.Overdue
	wait := time.Duration(0)
	_, b := waiting(t, fsmspec.Timeout{After: day}, configure(func(c *engine.Config) {
		c.OnTimeout = func(o policy.Overdue, byDefinition policy.Plan) policy.Plan {
			if seen = append(seen, o); o.Count == 1 {
				return policy.Plan{Remedy: policy.Extend, Wait: wait}
			}
			return byDefinition
		}
	}))
	b.clock().Add(day)
	equal(t, failed(t, problem.Execution, "above zero")(b.eng.Sweep(t.Context())).InHost, true)
	wait = time.Hour
	equal(t, kinds(b.advance(time.Minute).Events), "extended")
	equal(t, kinds(b.advance(time.Hour).Events), "error")
	equal(t, seen[2], policy.Overdue{Protocol: string(b.spec.Protocol), Peer: alice, State: "get-pay-details", Message: "request-payment", Count: 2})
}

func TestAWaitIsLearnedWithinItsBounds(t *testing.T) {
	learn := fsmspec.Timeout{After: 10 * time.Hour, Learn: fsmspec.Bounds{Min: time.Hour, Max: day}}
	a, b := college(t, inState("college", "get-pay-details", func(s *fsmspec.State) { s.Timeout = learn }))
	// exchange has the applicant answer after a delay, and returns the wait that it was given.
	exchange := func(delay time.Duration) time.Duration {
		a.key.ID += "x"
		b.key.ID = a.key.ID
		a.play("apply", "submit", "request-payment")
		wait := b.stored().Deadline.Sub(b.clock().Now())
		b.advance(delay)
		if a.flush(); b.stored().Status == threads.Active {
			a.play("payment", "decision")
		}
		return wait
	}
	settled := func(delay time.Duration) time.Duration {
		for range 60 {
			exchange(delay)
		}
		return exchange(delay).Round(time.Hour)
	}
	equal(t, exchange(2*time.Hour), 10*time.Hour)
	equal(t, settled(2*time.Hour), 3*time.Hour)
	equal(t, settled(time.Second), time.Hour)
	equal(t, settled(30*day), day)
}

func TestTheHostCanFreeAThreadWhoseTimeoutHandlerKeepsFailing(t *testing.T) {
	a, b := pair(t, load("college", onTimeout("waive")), handle("college", "waive", func(*engine.Step, *ledger) error { return errDown }))
	a.play("apply", "submit", "request-payment")
	b.clock().Add(14 * day)
	failed(t, problem.Execution, "down")(b.eng.Resend(t.Context(), b.key))
	equal(t, b.ok(b.eng.Abandon(t.Context(), b.key, problem.New("e.p.me"))).Status, threads.Abandoned)
}
