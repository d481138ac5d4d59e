package durability

import (
	"context"
	"errors"
	"path/filepath"
	"sync/atomic"
	"testing"
	"time"

	"github.com/benbjohnson/clock"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/internal/pgtest"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/tests/internal/stores"
	"github.com/parley-engine/parley/threads"
)

const (
	applicant = "did:example:applicant"
	college   = "did:example:college"
	day       = 24 * time.Hour
)

var epoch = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)

var spec = must(fsmspec.Parse("college.yaml", []byte(`
protocol: https://example.com/college-application/1.0
sequenced: true
hold: {for: 1000d}
problems: [{code: w, then: ask}]
roles:
  applicant:
    initial: start
    states:
      start:     {send: {apply: documents}}
      documents: {send: {letter: documents, submit: submitted}, follows: [collecting]}
      submitted: {receive: {request-payment: pay}}
      pay:       {send: {payment: paid}, follows: [get-pay-details]}
      paid:      {receive: {decision: done}}
      done:      {final: true}
  college:
    initial: start
    states:
      start:           {receive: {apply: collecting}}
      collecting:      {receive: {letter: collecting, submit: checking}}
      checking:        {send: {request-payment: get-pay-details}}
      get-pay-details: {receive: {payment: reviewing}, timeout: 14d}
      reviewing:       {send: {decision: done}}
      done:            {final: true}
`)))

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// setClock is a mock whose time is set from outside, and never goes back.
type setClock struct {
	*clock.Mock
	elapsed atomic.Int64
}

func newClock() *setClock { return &setClock{Mock: clock.NewMock()} }

func (c *setClock) Now() time.Time { return epoch.Add(time.Duration(c.elapsed.Load())) }

func (c *setClock) add(d time.Duration) { c.elapsed.Add(int64(d)) }

// steps is each thread's data: the ids of the messages in effect.
type steps []string

// newEngine returns an engine for both roles, whose handlers keep the steps and
// send the given replies.
func newEngine(config engine.Config, replies map[string][]engine.Draft) *engine.Engine {
	handlers := engine.Handlers[steps]{}
	for _, name := range []string{"apply", "letter", "submit", "request-payment", "payment", "decision"} {
		handlers[name] = func(step *engine.Step, data *steps) error {
			*data = append(*data, step.Message().ID)
			for _, reply := range replies[step.To()+" after "+name] {
				step.Reply(reply)
			}
			return nil
		}
	}
	eng := must(engine.New(config))
	if err := errors.Join(engine.Register(eng, spec, "applicant", handlers), engine.Register(eng, spec, "college", handlers)); err != nil {
		panic(err)
	}
	return eng
}

// selfDriving returns an engine on which an application runs to its end. The first
// payment fails in a listener, so each exchange has one error and one undo.
func selfDriving(config engine.Config) (eng *engine.Engine) {
	config.Listeners = append(config.Listeners, func(ctx context.Context, e threads.Event) (err error) {
		switch {
		case e.Kind == threads.EventError && e.To == "pay":
			_, err = eng.Send(ctx, e.Thread, engine.Draft{Name: "payment", ID: "second-payment"})
		case e.Kind != threads.EventReceived || e.Name != "payment":
		case e.Message.ID == "second-payment":
			_, err = eng.Send(ctx, e.Thread, engine.Draft{Name: "decision", ID: "decision"})
		default:
			_, err = eng.Report(ctx, e.Thread, problem.New("e.get-pay-details.payment-failed").About(e.Message.ID))
		}
		if failure, ok := errors.AsType[*problem.Error](err); ok && failure.Shallow {
			return nil // The event came again, or the thread timed out meanwhile.
		}
		return err
	})
	return newEngine(config, map[string][]engine.Draft{
		"documents after apply":     {{Name: "letter"}, {Name: "submit"}},
		"checking after submit":     {{Name: "request-payment"}},
		"pay after request-payment": {{Name: "payment"}},
	})
}

func apply(id string) engine.Opening {
	return engine.Opening{Protocol: spec.Protocol, Role: "applicant", Self: applicant, Peer: college, ID: id, First: engine.Draft{Name: "apply"}}
}

func inbound(m threads.Outbound) engine.Inbound {
	return engine.Inbound{From: m.Thread.Self, To: m.To, Plaintext: m.Plaintext}
}

// onEachDatabase runs a test with a function that gives the URL of a new database.
func onEachDatabase(t *testing.T, test func(t *testing.T, newURL func() string)) {
	t.Run("sqlite", func(t *testing.T) {
		test(t, func() string { return "sqlite:" + filepath.Join(t.TempDir(), "threads.db") })
	})
	t.Run("postgres", func(t *testing.T) {
		server := pgtest.Start(t)
		test(t, func() string { return server.NewDatabase(t) })
	})
}

func open(t *testing.T, url string) threads.Store {
	t.Helper()
	store, err := stores.Open(t.Context(), url, false)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := store.Close(); err != nil {
			t.Error(err)
		}
	})
	return store
}

// stored returns a thread with its steps.
func stored(t *testing.T, eng *engine.Engine, self, id string) (thread engine.Thread, data steps) {
	t.Helper()
	thread, err := eng.Thread(t.Context(), threads.Key{Self: self, ID: id})
	if err = errors.Join(err, thread.Data.Decode(&data)); err != nil {
		t.Fatal(err)
	}
	return thread, data
}
