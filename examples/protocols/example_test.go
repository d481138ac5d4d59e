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

func ExampleFind() {
	spec, err := protocols.Find("did:sov:BzCbsNYhMrjHiqZDTUASHg;spec/connections/1.0")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(spec.Protocol)
	// Output: https://didcomm.org/connections/1.0
}

func ExampleURIs() {
	for _, uri := range protocols.URIs() {
		fmt.Println(uri)
	}
	// Output:
	// did:sov:SLfEi9esrjzybysFxQZbfq;spec/tictactoe/1.0
	// https://didcomm.org/action-menu/2.0
	// https://didcomm.org/basicmessage/1.0
	// https://didcomm.org/basicmessage/2.0
	// https://didcomm.org/connections/1.0
	// https://didcomm.org/coordinate-mediation/3.0
	// https://didcomm.org/did-rotate/1.0
	// https://didcomm.org/didexchange/1.1
	// https://didcomm.org/discover-features/1.0
	// https://didcomm.org/discover-features/2.0
	// https://didcomm.org/issue-credential/2.0
	// https://didcomm.org/issue-credential/3.0
	// https://didcomm.org/messagepickup/2.0
	// https://didcomm.org/messagepickup/3.0
	// https://didcomm.org/out-of-band/1.1
	// https://didcomm.org/present-proof/2.0
	// https://didcomm.org/questionanswer/1.0
	// https://didcomm.org/trust-ping/2.0
	// https://didcomm.org/trust_ping/1.0
	// https://iden3-communication.io/authorization/1.0
	// https://iden3-communication.io/credentials/1.0
}
