package main

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/benbjohnson/clock"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/examples/agent/internal/host"
	"github.com/parley-engine/parley/threads"
)

func TestAnApplicantWhoHasTheDecisionGetsNoRefund(t *testing.T) {
	const sent = 4 // The applicant's messages up to its payment. The college sends two.
	claims := map[string]string{
		"refusing the decision": `"ack": [DECISION], "sender_order": ORDER, "received_orders": [{"id": "college", "last": 2}]`,
		"with no orders":        `"ack": [DECISION]`,
		"as if it crossed":      `"sender_order": ORDER, "received_orders": [{"id": "college", "last": 1}]`,
	}
	for _, scope := range []string{"p", "m", "start", "documents", "submitted", "pay", "paid", "done"} {
		for name, claim := range claims {
			for _, after := range []time.Duration{0, 365 * 24 * time.Hour} {
				t.Run(fmt.Sprint(scope, " ", name, " after ", after), func(t *testing.T) {
					eng, now, heard := newCollege(t)
					write := func(format string, args ...any) {
						_, err := eng.Receive(t.Context(), engine.Inbound{From: "applicant", To: "college", Plaintext: fmt.Appendf(nil, format, args...)})
						must(t, err)
					}
					for i, name := range []string{"apply", "letter", "submit", "payment"} {
						write(`{"id": %q, "thid": "apply", "type": %q, "sender_order": %d, "body": {}}`, name, collegeApplication.Type(name), i+1)
					}
					decision := heard[threads.EventSent].Message.ID
					now.Add(after)
					for order := sent + 1; order < sent+20; order++ { // A storm, past the error limit.
						write(`{"id": "r%d", "pthid": "apply", "type": "https://didcomm.org/report-problem/2.0/problem-report", %s, "body": {"code": "e.%s.regret"}}`,
							order, strings.NewReplacer("DECISION", `"`+decision+`"`, "ORDER", fmt.Sprint(order)).Replace(claim), scope)
					}
					thread, err := eng.Thread(t.Context(), threads.Key{Self: "college", ID: "apply"})
					must(t, err)
					if _, refunded := heard[threads.EventUndone]; refunded || thread.Status != threads.Completed {
						t.Errorf("the college is %s in %s; refunded: %t", thread.Status, thread.State, refunded)
					}
				})
			}
		}
	}
}

// newCollege returns the agent's college on a bare engine, and the newest event of each kind.
func newCollege(t *testing.T) (*engine.Engine, *clock.Mock, map[threads.EventKind]threads.Event) {
	now, heard := clock.NewMock(), map[threads.EventKind]threads.Event{}
	eng, err := engine.New(engine.Config{Clock: now, Listeners: []engine.Listener{func(_ context.Context, event threads.Event) error {
		heard[event.Kind] = event
		return nil
	}}})
	must(t, err)
	college := &agent{Host: &host.Host{Engine: eng}, options: options{role: "college"}}
	must(t, college.registerCollege())
	return eng, now, heard
}
