package engine_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
)

// One goroutine waits for a thread to end, while another passes in the peer's answer.
func ExampleEngine_Wait() {
	spec, err := fsmspec.Parse("quote.yaml", []byte(`
protocol: https://example.com/quote/1.0
roles:
  buyer:
    initial: start
    states:
      start:   {send: {ask: waiting}}
      waiting: {receive: {quote: done}}
      done:    {final: true}
  seller: {mirror: buyer}`))
	if err != nil {
		log.Fatal(err)
	}
	eng, err := engine.New(engine.Config{})
	if err != nil {
		log.Fatal(err)
	}
	if err := engine.Register(eng, spec, "buyer", engine.NoHandlers); err != nil {
		log.Fatal(err)
	}
	asked, err := eng.Start(context.Background(), engine.Opening{
		Protocol: spec.Protocol, ID: "quote-1", Self: "did:example:buyer", Peer: "did:example:seller",
		First: engine.Draft{Name: "ask"},
	})
	if err != nil {
		log.Fatal(err)
	}

	go func() { // In an agent, this is the HTTP handler.
		if _, err := eng.Receive(context.Background(), engine.Inbound{
			From: "did:example:seller", To: "did:example:buyer",
			Plaintext: []byte(`{"id": "2", "thid": "quote-1", "type": "https://example.com/quote/1.0/quote", "body": {}}`),
		}); err != nil {
			log.Print(err)
		}
	}()

	ctx, stop := context.WithTimeout(context.Background(), time.Minute)
	defer stop()
	thread, err := eng.Wait(ctx, asked.Thread)
	fmt.Println(thread.Status, err)
	// Output: completed <nil>
}
