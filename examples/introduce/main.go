// Introduce runs a protocol of three parties, Aries RFC 0028. Alice keeps one parent thread
// with two children, a leg to Bob and a leg to Carol. If either refuses, the other's leg ends.
// Read the two YAML files, introducer.go and listen.go; this file only stages two introductions.
package main

import (
	"context"
	"fmt"
	"log"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/threads"
)

func main() {
	ctx, alice := context.Background(), new(introducer)
	agents := map[string]*engine.Engine{}
	asked := map[string]threads.Key{} // The newest proposal that each person got.

	// A real transport packs each message and posts it.
	transport := func(ctx context.Context, m threads.Outbound) error {
		if m.To == m.From() {
			return nil // The parent's own report is for nobody else.
		}
		fmt.Printf("  %s to %s: %s\n", m.From(), m.To, m.Type.Name())
		result, err := agents[m.To].Receive(ctx, engine.Inbound{From: m.From(), To: m.To, Plaintext: m.Plaintext})
		if result.State == "deciding" {
			asked[m.To] = result.Thread
		}
		return err
	}
	agents["alice"] = must(engine.New(engine.Config{Transport: transport, Listeners: []engine.Listener{alice.listen}}))
	must(0, alice.register(agents["alice"]))
	for _, name := range []string{"bob", "carol"} {
		agents[name] = must(engine.New(engine.Config{Transport: transport}))
		must(0, registerFile(agents[name], "introduce.yaml", "introducee", engine.NoHandlers))
	}

	for _, answer := range []string{"approval", "refusal"} {
		fmt.Println("Bob approves, and Carol sends her", answer)
		must(0, alice.introduce(ctx, "alice", answer, person{"bob", "Bob"}, person{"carol", "Carol"}))
		must(agents["bob"].Send(ctx, asked["bob"], engine.Draft{Name: "approval", Body: response{bobsInvitation}}))
		must(agents["carol"].Send(ctx, asked["carol"], engine.Draft{Name: answer}))
		for _, key := range []threads.Key{{Self: "alice", ID: answer}, asked["bob"], asked["carol"]} {
			thread := must(agents[key.Self].Thread(ctx, key))
			fmt.Printf("  %s is %s, in %s\n", key.Self, thread.Status, thread.State)
		}
	}
}

const bobsInvitation message.JSON = `{"@type": "https://didcomm.org/out-of-band/1.0/invitation", "@id": "meet-bob",
	"handshake_protocols": ["https://didcomm.org/didexchange/1.1"], "services": ["did:example:bob"]}`

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}
