package policy_test

import (
	"errors"
	"testing"
	"time"

	"github.com/parley-engine/parley/policy"
	"github.com/parley-engine/parley/problem"
)

func TestTheLongestMatchWins(t *testing.T) {
	rules := policy.Rules{{Code: "w"}, {Code: "w.*.req"}, {Code: "w.m.req"}, {Code: "w.*.req.late"}, {Code: "not_accepted"}}
	for code, want := range map[problem.Code]string{
		"w.p.xfer":         "w",
		"w.p.req.late-fee": "w.*.req",
		"w.m.req.time":     "w.m.req",
		"w.m.req.late.fee": "w.*.req.late",
		"not_accepted":     "not_accepted",
		"e.p.req":          "",
	} {
		if got, ok := rules.Match(code); got.Code != want || ok != (want != "") {
			t.Errorf("%s matched %q, want %q", code, got.Code, want)
		}
	}
}

func TestAfterToleratesThatMany(t *testing.T) {
	rule := policy.Rule{Code: "w", Then: policy.Escalate, After: 2}
	if second, third := rule.Decide(2).Action, rule.Decide(3).Action; second != policy.Tolerate || third != policy.Escalate {
		t.Errorf("second: %s, third: %s", second, third)
	}
}

func TestValidateNamesTheField(t *testing.T) {
	for want, rules := range map[string][]policy.Rule{
		"code":  {{}, {Code: "w..req"}, {Code: "w.re*"}, {Code: "w m"}},
		"then":  {{Code: "w", Then: "ignore"}},
		"after": {{Code: "w", After: -1}},
		"scope": {{Code: "w", Scope: "xfer"}, {Code: "w", Scope: "Pay"}},
	} {
		for _, rule := range rules {
			if e, ok := errors.AsType[*problem.Error](rule.Validate()); !ok || e.PropertyName != want {
				t.Errorf("%+v: got %v, want an error on %s", rule, e, want)
			}
		}
	}
}

func TestBackoffDoublesUpToItsCap(t *testing.T) {
	b := policy.Backoff{First: time.Second, Max: 5 * time.Second, Attempts: 4}
	for attempt, want := range map[int]time.Duration{1: 1, 2: 2, 3: 4, 4: 5, 1000: 5} {
		if wait, again := b.Wait(attempt); wait != want*time.Second || again != (attempt < 4) {
			t.Errorf("attempt %d: %v, %v", attempt, wait, again)
		}
	}
}
