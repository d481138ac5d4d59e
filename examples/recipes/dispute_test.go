package recipes_test

import (
	"context"
	"fmt"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

const ticketDefinition = `
protocol: https://example.com/ticket/1.0
sequenced: true
roles:
  theatre:
    initial: start
    states:
      start: {receive: {order: asked}}
      asked: {send: {ticket: done}}
      done:  {final: true, commits: true} # A ticket that is sent can be used.
  visitor: {mirror: theatre, states: {asked: {timeout: 1d}}}
accept: [{kind: dispute, reason: The visitor may give up just as the ticket comes.}]
`

// hearDisputes is a listener. It may hear of a dispute twice, under the same event.ID().
func hearDisputes(_ context.Context, event threads.Event) error {
	if event.Kind == threads.EventDisputed {
		fmt.Printf("the %s hears: %s\n", event.Role, event.Dispute) // A service alerts a person.
	}
	return nil
}

// listDisputes prints the disputes of one party, for as long as their threads are kept.
func listDisputes(ctx context.Context, eng *engine.Engine, self string) error {
	for thread, err := range eng.List(ctx, threads.Filter{Self: self, Disputed: true}) {
		if err != nil {
			return err
		}
		fmt.Printf("%q with %q is disputed, and %s in %s\n", thread.Key.ID, thread.Peer, thread.Status, thread.State)
	}
	return nil
}

func Example_hearOfADispute() {
	spec, err := fsmspec.Parse("ticket.yaml", []byte(ticketDefinition))
	check(err)
	eng, err := engine.New(engine.Config{Listeners: []engine.Listener{hearDisputes}})
	check(err)
	check(engine.Register(eng, spec, "theatre", engine.NoHandlers))
	// This visitor reads the ticket, and then refuses it.
	check(engine.Register(eng, spec, "visitor", engine.Handlers[struct{}]{
		"ticket": func(*engine.Step, *struct{}) error { return problem.New("e.p.never-ordered") },
	}))

	ctx, deliver := context.Background(), network(eng)
	theatre := threads.Key{Self: "did:example:theatre", ID: "seat-1"}
	deliver(eng.Start(ctx, engine.Opening{
		Protocol: spec.Protocol, Role: "visitor", Self: "did:example:visitor", ID: theatre.ID, Peer: theatre.Self,
		First: engine.Draft{Name: "order"},
	}))
	deliver(eng.Send(ctx, theatre, engine.Draft{Name: "ticket"}))
	check(listDisputes(ctx, eng, theatre.Self))
	// Output:
	// the theatre hears: we hold the steps up to done, and the peer nothing
	// the visitor hears: we hold nothing, and the peer at most the steps up to done
	// "seat-1" with "did:example:visitor" is disputed, and completed in done
}
