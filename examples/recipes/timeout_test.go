package recipes_test

import (
	"slices"
	"testing"
	"time"

	"github.com/benbjohnson/clock"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/threads"
)

const quoteDefinition = `
protocol: https://example.com/quote/1.0
sequenced: true
roles:
  buyer:
    initial: start
    states:
      start:   {send: {ask: waiting}}
      waiting: {receive: {quote: done}, timeout: {after: 1h, resend: 40m}}
      done:    {final: true}
  seller: {mirror: buyer}
`

func TestTheBuyerAsksAgainAndThenGivesUp(t *testing.T) {
	spec, err := fsmspec.Parse("quote.yaml", []byte(quoteDefinition))
	check(err)
	mock := clock.NewMock()
	eng, err := engine.New(engine.Config{Clock: mock}) // With no transport, the seller never hears.
	check(err)
	check(engine.Register(eng, spec, "buyer", engine.NoHandlers))
	started, err := eng.Start(t.Context(), engine.Opening{
		Protocol: spec.Protocol, Self: "did:example:buyer", Peer: "did:example:seller", First: engine.Draft{Name: "ask"},
	})
	check(err)

	after := func(wait time.Duration, want ...threads.EventKind) {
		t.Helper()
		mock.Add(wait)
		res, err := eng.Sweep(t.Context()) // It does all that is due, on this goroutine.
		check(err)
		var got []threads.EventKind
		for _, event := range res.Events {
			got = append(got, event.Kind)
		}
		if !slices.Equal(got, want) {
			t.Fatalf("got the events %v, want %v", got, want)
		}
	}
	after(40*time.Minute, threads.EventResent)
	after(20*time.Minute - time.Second) // A second before the deadline, nothing happens.
	after(time.Second, threads.EventError)

	thread, err := eng.Thread(t.Context(), started.Thread)
	check(err)
	if thread.Status != threads.Reset || thread.Cause.Code != "e.p.req.time.no-response" {
		t.Errorf("the thread is %s because of %s", thread.Status, thread.Cause.Code)
	}
}
