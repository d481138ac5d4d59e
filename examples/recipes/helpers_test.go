package recipes_test

import (
	"context"
	"fmt"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/threads"
)

// check stops an example at an error. A service handles its errors instead.
func check(err error) {
	if err != nil {
		panic(err)
	}
}

// network stands in for the wire, where one engine plays both parties. Its function
// takes what a call returned, and carries the messages and their answers across.
func network(eng *engine.Engine) (deliver func(engine.Result, error)) {
	return func(res engine.Result, err error) {
		check(err)
		for _, m := range res.Sent {
			deliver(eng.Receive(context.Background(), engine.Inbound{From: m.From(), To: m.To, Plaintext: m.Plaintext}))
		}
	}
}

// show prints where each party stands.
func show(eng *engine.Engine, keys ...threads.Key) {
	for _, key := range keys {
		thread, err := eng.Thread(context.Background(), key)
		check(err)
		fmt.Printf("%s: %s in %s\n", thread.Role, thread.Status, thread.State)
	}
}
