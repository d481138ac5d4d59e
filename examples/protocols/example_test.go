package protocols_test

import (
	"context"
	"fmt"
	"log"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/examples/protocols"
)

// An agent answers each ping that wants an answer.
func Example() {
	eng, err := engine.New(engine.Config{})
	if err != nil {
		log.Fatal(err)
	}
	err = engine.Register(eng, protocols.TrustPing2(), "receiver", engine.Handlers[struct{}]{
		"ping": func(step *engine.Step, _ *struct{}) error {
			step.Reply(engine.Draft{Name: "ping-response"})
			return nil
		},
	})
	if err != nil {
		log.Fatal(err)
	}
	result, err := eng.Receive(context.Background(), engine.Inbound{
		From: "did:example:alice", To: "did:example:bob",
		Plaintext: []byte(`{"id": "1", "type": "https://didcomm.org/trust-ping/2.0/ping", "body": {}}`),
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Sent[0].Type, result.Status)
	// Output: https://didcomm.org/trust-ping/2.0/ping-response completed
}
