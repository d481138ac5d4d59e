package recipes_test

import (
	"context"
	"fmt"
	"time"

	"github.com/benbjohnson/clock"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/threads"
)

const noticeDefinition = `
protocol: https://example.com/notice/1.0
sequenced: true
resend: {after: 5m, for: 2d} # After 5 minutes, then 10 more, then 20, for two days.
roles:
  tenant:
    initial: start
    states:
      start: {send: {notice: done}}
      done:  {final: true, commits: true}
  landlord: {mirror: tenant}
`

// hearUnconfirmed is a listener for the messages that the engine has stopped sending.
func hearUnconfirmed(_ context.Context, event threads.Event) error {
	if event.Kind == threads.EventUnconfirmed {
		fmt.Printf("%q: the peer never showed that it has the %s\n", event.Thread.ID, event.Name)
	}
	return nil
}

func Example_mendALostMessage() {
	spec, err := fsmspec.Parse("notice.yaml", []byte(noticeDefinition))
	check(err)
	mock := clock.NewMock()
	eng, err := engine.New(engine.Config{Clock: mock, Listeners: []engine.Listener{hearUnconfirmed}})
	check(err)
	check(engine.Register(eng, spec, "tenant", engine.NoHandlers))
	check(engine.Register(eng, spec, "landlord", engine.NoHandlers))

	ctx, deliver := context.Background(), network(eng)
	sendAndLose := func(id string) {
		_, err := eng.Start(ctx, engine.Opening{
			Protocol: spec.Protocol, Role: "tenant", Self: "did:example:tenant", ID: id, Peer: "did:example:landlord",
			First: engine.Draft{Name: "notice"},
		})
		check(err)
	}

	sendAndLose("flat-1")
	mock.Add(5 * time.Minute)
	deliver(eng.Sweep(ctx))
	show(eng, threads.Key{Self: "did:example:landlord", ID: "flat-1"})

	// This landlord is never reached.
	sendAndLose("flat-2")
	mock.Add(48 * time.Hour)
	_, err = eng.Sweep(ctx)
	check(err)
	// Output:
	// landlord: completed in done
	// "flat-2": the peer never showed that it has the notice
}
