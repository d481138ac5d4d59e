package engine_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/benbjohnson/clock"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
)

// A deadline is tested by advancing a mock clock and sweeping.
func ExampleEngine_Sweep() {
	spec, err := fsmspec.Parse("quote.yaml", []byte(`
protocol: https://example.com/quote/1.0
roles:
  buyer:
    initial: start
    states:
      start:   {send: {ask: waiting}}
      waiting: {receive: {quote: done}, timeout: 1h}
      done:    {final: true}
`))
	if err != nil {
		log.Fatal(err)
	}
	ctx, mock := context.Background(), clock.NewMock()
	eng, err := engine.New(engine.Config{Clock: mock})
	if err != nil {
		log.Fatal(err)
	}
	if err := engine.Register(eng, spec, "buyer", engine.NoHandlers); err != nil {
		log.Fatal(err)
	}
	opening := engine.Opening{Protocol: spec.Protocol, Self: "did:example:buyer", Peer: "did:example:shop", First: engine.Draft{Name: "ask"}}
	if _, err := eng.Start(ctx, opening); err != nil {
		log.Fatal(err)
	}

	mock.Add(time.Hour)
	swept, err := eng.Sweep(ctx)
	fmt.Println(swept.Events, err)
	// Output: [error e.p.req.time.no-response (waiting -> start)] <nil>
}
