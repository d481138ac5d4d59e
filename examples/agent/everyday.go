package main

import (
	"context"
	"errors"
	"log"
	"time"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/examples/agent/internal/host"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/threads"
)

// The small protocols that most agents have.
const (
	trustPing1    message.Protocol = "https://didcomm.org/trust_ping/1.0"
	trustPing2    message.Protocol = "https://didcomm.org/trust-ping/2.0"
	basicMessage1 message.Protocol = "https://didcomm.org/basicmessage/1.0"
	basicMessage2 message.Protocol = "https://didcomm.org/basicmessage/2.0"
)

// roles holds handlers that keep no data, by role.
type roles = map[string]engine.Handlers[struct{}]

func (a *agent) registerEveryday() error {
	ping := roles{"sender": nil, "receiver": {"ping": func(step *engine.Step, _ *struct{}) error {
		step.Reply(engine.Draft{Name: "ping-response"})
		return nil
	}}}
	text := roles{"sender": nil, "receiver": nil} // The log shows what comes.
	return errors.Join(
		host.Register(a.Engine, trustPing1, ping),
		host.Register(a.Engine, trustPing2, ping),
		host.Register(a.Engine, basicMessage1, text),
		host.Register(a.Engine, basicMessage2, text),
		a.registerFeatures(),
	)
}

// A basicMessage is text for a person.
type basicMessage struct {
	Content  string `json:"content"`
	SentTime string `json:"sent_time,omitempty"`
}

// greet writes to a new connection. It may hear of one twice, so the thread's id follows
// from the connection's.
func (a *agent) greet(ctx context.Context, c host.Connection) error {
	log.Printf("connected to %q as %s", c.Label, c.ID)
	hello := basicMessage{"Hello from " + a.label + ".", time.Now().UTC().Format(time.RFC3339)}
	_, err := a.Start(ctx, c.ID, engine.Opening{
		Protocol: basicMessage1, Role: "sender", ID: "hello-" + c.ID, First: engine.Draft{Name: "message", Body: hello},
	})
	if errors.Is(err, threads.ErrIDTaken) || errors.Is(err, host.ErrClosed) {
		return nil
	}
	return err
}
