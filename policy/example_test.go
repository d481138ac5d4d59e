package policy_test

import (
	"fmt"
	"time"

	"github.com/parley-engine/parley/policy"
)

func ExampleRules_Match() {
	rules := policy.Rules{
		{Code: "w.*.req", Then: policy.Ask},
		{Code: "w.*.req.late-fee", Then: policy.Escalate, After: 1},
	}
	rule, _ := rules.Match("w.m.req.late-fee")
	fmt.Println(rule.Code, rule.Decide(1).Action, rule.Decide(2).Action)
	// Output:
	// w.*.req.late-fee tolerate escalate
}

func ExampleBackoff() {
	backoff := policy.Backoff{First: time.Second, Max: 3 * time.Second, Attempts: 4}
	for attempt := 1; attempt <= 4; attempt++ {
		fmt.Println(backoff.Wait(attempt))
	}
	// Output:
	// 1s true
	// 2s true
	// 3s true
	// 3s false
}
