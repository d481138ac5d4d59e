package main

import (
	"context"
	"fmt"
	"math"

	"github.com/google/uuid"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/threads"
)

const (
	protocol  = "https://example.com/college-application/1.0"
	applicant = "did:example:applicant"
	college   = "did:example:college"
)

var spec = must(fsmspec.Parse("college.yaml", []byte(`
protocol: `+protocol+`
sequenced: true
roles:
  college:
    initial: start
    states:
      start:           {receive: {apply: collecting}}
      collecting:      {receive: {letter: collecting, submit: checking}, follows: [documents], timeout: 90d}
      checking:        {send: {request-payment: get-pay-details}}
      get-pay-details: {receive: {payment: reviewing}, follows: [pay], timeout: 14d}
      reviewing:       {send: {decision: done}}
      done:            {final: true}
`)))

type (
	application struct {
		Letters []string `json:"letters"`
	}
	letter struct {
		By string `json:"by"`
	}
	fee struct {
		Euros int `json:"euros"`
	}
	decision struct {
		Admitted bool `json:"admitted"`
	}
)

var handlers = engine.Handlers[application]{
	"letter": func(step *engine.Step, app *application) error {
		var body letter
		err := step.Decode(&body)
		app.Letters = append(app.Letters, body.By)
		return err
	},
	"submit": func(step *engine.Step, _ *application) error {
		step.Reply(engine.Draft{Name: "request-payment", Body: fee{Euros: 50}})
		return nil
	},
	"payment": func(step *engine.Step, _ *application) error {
		step.Reply(engine.Draft{Name: "decision", Body: decision{Admitted: true}})
		return nil
	},
}

// script is what an applicant sends in one application, each with how many of the
// college's messages it has seen by then. One in ten is a problem report.
var script = []struct {
	name string
	seen int
}{{"apply", 0}, {"letter", 0}, {"letter", 0}, {"letter", 0}, {"letter", 0}, {"submit", 0}, {"", 1}, {"letter", 1}, {"submit", 1}, {"payment", 2}}

const letterBody = `{"by":"a teacher"}`

// compose returns one of the applicant's messages. Without a name it is the report.
func compose(thread, name string, order, seen int) []byte {
	head, body := fmt.Sprintf(`"type":"%s/%s","thid":%q`, protocol, name, thread), "{}"
	switch name {
	case "":
		head = fmt.Sprintf(`"type":"https://didcomm.org/report-problem/2.0/problem-report","pthid":%q`, thread)
		body = `{"code":"e.documents.req.one-more-letter","comment":"Circumstances don't satisfy requirements."}`
	case "letter":
		body = letterBody
	}
	return fmt.Appendf(nil, `{"id":%q,%s,"from":%q,"to":[%q],"created_time":1893456000,"sender_order":%d,"received_orders":[{"id":%q,"last":%d,"gaps":[]}],"body":%s}`,
		uuid.NewString(), head, applicant, college, order, college, seen, body)
}

// applications returns the first messages of n applications, one after another.
func applications(n, messages int) (all [][]byte) {
	for range n {
		thread := uuid.NewString()
		for i, m := range script[:messages] {
			all = append(all, compose(thread, m.name, i+1, m.seen))
		}
	}
	return all
}

// A receiver takes plaintext, and returns that of its reply, if any.
type receiver func(ctx context.Context, plaintext []byte) ([]byte, error)

func newEngine(config engine.Config, handlers engine.Handlers[application]) *engine.Engine {
	config.MaxThreadsPerPeer = math.MaxInt
	eng := must(engine.New(config))
	check(engine.Register(eng, spec, "college", handlers))
	return eng
}

func receiverOf(eng *engine.Engine) receiver {
	return func(ctx context.Context, plaintext []byte) ([]byte, error) {
		res, err := eng.Receive(ctx, engine.Inbound{From: applicant, To: college, Plaintext: plaintext})
		if err == nil && res.Outcome != threads.Applied {
			err = fmt.Errorf("the message was %s: %v", res.Outcome, res.Events)
		}
		if len(res.Sent) == 0 {
			return nil, err
		}
		return res.Sent[0].Plaintext, err
	}
}

func parley() receiver { return receiverOf(newEngine(engine.Config{}, handlers)) }

// delivering is an engine that also takes each reply and event through its outbox.
func delivering(store threads.Store) receiver {
	return receiverOf(newEngine(engine.Config{
		Store: store, Transport: discard,
		Listeners: []engine.Listener{ignore},
	}, handlers))
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func discard(context.Context, threads.Outbound) error { return nil }

func ignore(context.Context, threads.Event) error { return nil }
