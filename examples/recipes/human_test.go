package recipes_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/benbjohnson/clock"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

const loanDefinition = `
protocol: https://example.com/loan/1.0
sequenced: true
roles:
  lender:
    initial: start
    states:
      start:    {receive: {apply: review}}
      review:   {event: {approve: approved, reject: rejected}, timeout: {after: 2d, then: reject}}
      approved: {send: {offer: done}}
      rejected: {send: {regret: done}}
      done:     {final: true, commits: true} # The borrower cannot erase the verdict.
  borrower:
    mirror: lender
    states:
      review: {timeout: 7d}
accept: [{kind: dispute, reason: The borrower may give up just as the verdict comes.}]
`

func registerLender(eng *engine.Engine, spec *fsmspec.Spec) error {
	return engine.Register(eng, spec, "lender", engine.Handlers[struct{}]{
		"approve": func(step *engine.Step, _ *struct{}) error { step.Reply(engine.Draft{Name: "offer"}); return nil },
		"reject":  func(step *engine.Step, _ *struct{}) error { step.Reply(engine.Draft{Name: "regret"}); return nil },
	})
}

// openTickets returns a listener that saves a ticket for each application. It may hear of
// one twice, so save must do nothing for an id that it already has.
func openTickets(spec *fsmspec.Spec, save func(ctx context.Context, id string, ticket []byte) error) engine.Listener {
	return func(ctx context.Context, event threads.Event) error {
		if event.Protocol.Family() != spec.Protocol.Family() || event.Kind != threads.EventReceived || event.Name != "apply" {
			return nil
		}
		ticket, err := json.Marshal(event) // It holds the application, in event.Message.
		if err != nil {
			return err
		}
		return save(ctx, event.ID(), ticket)
	}
}

// decide applies a person's verdict, "approve" or "reject", to the application that
// they saw. If that no longer waits for one, the error is threads.ErrMovedOn.
func decide(ctx context.Context, eng *engine.Engine, ticket []byte, verdict string) (engine.Result, error) {
	var event threads.Event
	if err := json.Unmarshal(ticket, &event); err != nil {
		return engine.Result{}, err
	}
	return eng.Answering(event).Fire(ctx, event.Thread, verdict, nil)
}

func Example_waitForAHuman() {
	spec, err := fsmspec.Parse("loan.yaml", []byte(loanDefinition))
	check(err)
	var tickets [][]byte // A service keeps these in a table, with the id as its primary key.
	save := func(_ context.Context, _ string, ticket []byte) error { tickets = append(tickets, ticket); return nil }
	mock := clock.NewMock()
	eng, err := engine.New(engine.Config{Clock: mock, Listeners: []engine.Listener{openTickets(spec, save)}})
	check(err)
	check(registerLender(eng, spec))
	check(engine.Register(eng, spec, "borrower", engine.NoHandlers))

	ctx, deliver := context.Background(), network(eng)
	apply := func(id string, euros int) threads.Key {
		res, err := eng.Start(ctx, engine.Opening{
			Protocol: spec.Protocol, Role: "borrower", Self: "did:example:borrower", ID: id, Peer: "did:example:lender",
			First: engine.Draft{Name: "apply", Body: map[string]int{"euros": euros}},
		})
		deliver(res, err)
		return res.Thread
	}
	approve := func(n int) {
		res, err := decide(ctx, eng, tickets[n], "approve")
		if errors.Is(err, threads.ErrMovedOn) {
			fmt.Println("ticket", n, "is out of date")
			return
		}
		deliver(res, err)
		fmt.Println("ticket", n, "is answered with", res.Sent[0].Type.Name())
	}

	// The borrower takes an application back, and asks for more on the same thread.
	borrower := apply("loan-1", 100)
	deliver(eng.Report(ctx, borrower, problem.New("e.p.wrong-amount")))
	apply("loan-1", 9000)
	approve(0)
	approve(1)

	// Nobody looks at the next one for two days.
	apply("loan-2", 500)
	mock.Add(48 * time.Hour)
	swept, err := eng.Sweep(ctx)
	deliver(swept, err)
	fmt.Println("the timeout sends", swept.Sent[0].Type.Name())
	approve(2)
	// Output:
	// ticket 0 is out of date
	// ticket 1 is answered with offer
	// the timeout sends regret
	// ticket 2 is out of date
}
