package protocols_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/examples/protocols"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

func TestNoShippedDefinitionHasAPoint(t *testing.T) {
	for _, uri := range protocols.URIs() {
		spec, err := protocols.Find(uri)
		if err != nil {
			t.Fatal(err)
		}
		for _, role := range spec.Roles {
			for name, state := range role.States {
				if state.Commits {
					t.Errorf("%s commits in %s", uri, name)
				}
			}
		}
	}
}

func TestAnIssuerKeepsItsFeeOnlyWithAPoint(t *testing.T) {
	for _, c := range []struct {
		load       func() *fsmspec.Spec
		credential string
		points     []string
	}{
		{protocols.IssueCredential2, "issue-credential", []string{"credential-issued"}},
		{protocols.IssueCredential3, "issue-credential", []string{"credential-issued", "done"}},
		{protocols.IssueCredential3, "issue-credential-please-ack", []string{"credential-issued", "done"}},
	} {
		t.Run(fmt.Sprint(c.load().Protocol.Version(), " ", c.credential), func(t *testing.T) {
			if got, want := refuseCredential(t, c.load(), c.load(), c.credential), []string{"refunded"}; !slices.Equal(got, want) {
				t.Errorf("as shipped: got %q, want %q", got, want)
			}
			spec := c.load()
			states := spec.Roles["issuer"].States
			for _, name := range c.points {
				issued := states[name]
				issued.Commits = true
				states[name] = issued
			}
			if got, want := refuseCredential(t, spec, c.load(), c.credential), []string{"disputed", string(problem.TooLate)}; !slices.Equal(got, want) {
				t.Errorf("with a point: got %q, want %q", got, want)
			}
		})
	}
}

// refuseCredential has a holder pay for a credential and refuse it. It returns, sorted, the
// issuer's refunds and disputes, and the codes of the reports that the holder was sent.
func refuseCredential(t *testing.T, issuers, holders *fsmspec.Spec, credential string) (outcome []string) {
	parties := map[string]*engine.Engine{}
	config := engine.Config{
		Transport: func(ctx context.Context, m threads.Outbound) error {
			_, err := parties[m.To].Receive(ctx, engine.Inbound{From: m.From(), To: m.To, Plaintext: m.Plaintext})
			return err
		},
		Listeners: []engine.Listener{func(_ context.Context, event threads.Event) error {
			switch {
			case event.Kind != threads.EventDisputed:
			case event.Role == "issuer":
				outcome = append(outcome, "disputed")
			default:
				outcome = append(outcome, string(event.Cause.Code))
			}
			return nil
		}},
	}
	fee := engine.Effect[struct{}]{
		Name: "fee",
		Do: func(_ context.Context, job *engine.Job, _ struct{}) error {
			job.Reply(engine.Draft{Name: credential})
			return nil
		},
		Undo: func(context.Context, *engine.Job, struct{}) error {
			outcome = append(outcome, "refunded")
			return nil
		},
	}
	issuer, issuerErr := engine.New(config)
	holder, holderErr := engine.New(config)
	if err := errors.Join(issuerErr, holderErr); err != nil {
		t.Fatal(err)
	}
	parties["did:example:issuer"], parties["did:example:holder"] = issuer, holder
	err := errors.Join(
		engine.RegisterEffect(issuer, fee),
		engine.Register(issuer, issuers, "issuer", engine.Handlers[struct{}]{
			"request-credential": func(step *engine.Step, _ *struct{}) error { return fee.Ask(step, struct{}{}) },
		}),
		engine.Register(holder, holders, "holder", engine.Handlers[struct{}]{
			credential: func(*engine.Step, *struct{}) error { return problem.New("e.p.issuance-abandoned") },
		}),
	)
	_, startErr := holder.Start(t.Context(), engine.Opening{
		Protocol: holders.Protocol, Self: "did:example:holder", Peer: "did:example:issuer", First: engine.Draft{Name: "request-credential"},
	})
	if err := errors.Join(err, startErr); err != nil {
		t.Fatal(err)
	}
	slices.Sort(outcome)
	return outcome
}
