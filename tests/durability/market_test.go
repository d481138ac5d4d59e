package durability

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

const (
	buyer = "did:example:buyer"
	shop  = "did:example:shop"
)

// The fixtures of format 2 hold threads of this protocol, so it must not change.
var orderSpec = must(fsmspec.Parse("order.yaml", []byte(`
protocol: https://example.com/order/1.0
sequenced: true
trail: 4
hold: {for: 1000d}
problems: [{code: w, then: ask}]
roles:
  buyer:
    initial: start
    states:
      start:   {send: {order: empty}}
      empty:   {send: {item: filling}}
      filling: {send: {item: filling, pay: paid}}
      paid:    {receive: {receipt: done}, timeout: 14d}
      done:    {final: true}
  shop:
    initial: start
    states:
      start:   {receive: {order: empty}}
      empty:   {receive: {item: filling}}
      filling: {receive: {item: filling, pay: paid}}
      paid:    {send: {receipt: done}}
      done:    {final: true}
`)))

// Goods are the body of any message. Each thread's data is the notes that stand.
type goods struct {
	Note string `json:"note,omitzero"`
	// Reserve has the receiver ask for a job with this argument.
	Reserve string `json:"reserve,omitzero"`
	// Child has the sender start a child with this id, and with the same note.
	Child string `json:"child,omitzero"`
}

// large returns a note that is too long to be stored within its thread.
func large(word string) string { return word + strings.Repeat(".", 2100) }

func ofBuyer(id string) threads.Key { return threads.Key{Self: buyer, ID: id} }
func ofShop(id string) threads.Key  { return threads.Key{Self: shop, ID: id} }

// A traffic is a list of messages and one of events.
type traffic struct {
	messages []threads.Outbound
	events   []threads.Event
}

// A market plays both parties of the order protocol, on one goroutine.
type market struct {
	t     *testing.T
	clock *setClock
	// The idle engine commits, and leaves all deliveries, signals and jobs to a Run that never comes.
	eng, idle *engine.Engine
	// While set, outage is the error of the transport and the listener, and jobOutage that of each job.
	outage, jobOutage error

	wire                 []threads.Outbound // Delivered to the transport, and not yet received.
	committed, delivered traffic
	jobs                 map[string][]string // The calls that succeeded, by thread id.
	jobKeys              map[string]string   // By the job's argument.
}

// newMarket returns one whose ids begin with the prefix, or are UUIDs that do.
func newMarket(t *testing.T, store threads.Store, hexPrefix string) *market {
	m := &market{t: t, clock: newClock(), jobs: map[string][]string{}, jobKeys: map[string]string{}}
	n := 0
	config := engine.Config{
		Store: store, Clock: m.clock,
		NewID: func() string {
			n++
			return fmt.Sprintf([]string{"%s-%d", "%s-0000-4000-8000-%012x"}[n%2], hexPrefix, n)
		},
		Transport: func(_ context.Context, sent threads.Outbound) error {
			if m.outage == nil {
				m.wire, m.delivered.messages = append(m.wire, sent), append(m.delivered.messages, sent)
			}
			return m.outage
		},
		Listeners: []engine.Listener{func(_ context.Context, e threads.Event) error {
			if m.outage == nil {
				m.delivered.events = append(m.delivered.events, e)
			}
			return m.outage
		}},
	}
	m.eng = m.newEngine(config)
	config.Background = true
	m.idle = m.newEngine(config)
	return m
}

func (m *market) newEngine(config engine.Config) *engine.Engine {
	reserve := engine.Effect[string]{Name: "reserve", Do: m.worker("do"), Undo: m.worker("undo")}
	handler := engine.On(func(step *engine.Step, notes *[]string, body goods) error {
		if body.Note != "" {
			*notes = append(*notes, body.Note)
		}
		if body.Child != "" && !step.Received() {
			step.Start(order(body.Child, goods{Note: body.Note}))
		}
		if body.Reserve != "" && step.Received() {
			return reserve.Ask(step, body.Reserve)
		}
		return nil
	})
	handlers := engine.Handlers[[]string]{"order": handler, "item": handler, "pay": handler}
	eng := must(engine.New(config))
	must(0, errors.Join(
		engine.RegisterEffect(eng, reserve),
		engine.Register(eng, orderSpec, "buyer", handlers),
		engine.Register(eng, orderSpec, "shop", handlers),
	))
	return eng
}

func (m *market) worker(verb string) func(context.Context, *engine.Job, string) error {
	return func(_ context.Context, job *engine.Job, what string) error {
		if key, known := m.jobKeys[what]; known && key != job.Key() {
			m.t.Errorf("the job for %s had the key %s, and has %s in its %s", what, key, job.Key(), verb)
		}
		if m.jobKeys[what] = job.Key(); m.jobOutage == nil {
			m.jobs[job.Thread().ID] = append(m.jobs[job.Thread().ID], verb+" "+what)
		}
		return m.jobOutage
	}
}

func order(id string, body goods) engine.Opening {
	return engine.Opening{
		Protocol: orderSpec.Protocol, Role: "buyer", Self: buyer, Peer: shop, ID: id,
		First: engine.Draft{Name: "order", Body: body},
	}
}

// did notes a call that must succeed.
func (m *market) did(res engine.Result, err error) {
	m.t.Helper()
	if err != nil {
		m.t.Fatal(err)
	}
	m.committed = traffic{append(m.committed.messages, res.Sent...), append(m.committed.events, res.Events...)}
}

// pass is did, after which every message arrives.
func (m *market) pass(res engine.Result, err error) {
	m.t.Helper()
	m.did(res, err)
	m.arriveAt(m.eng)
}

// arriveAt has an engine receive until nothing is on the wire.
func (m *market) arriveAt(eng *engine.Engine) {
	m.t.Helper()
	for len(m.wire) > 0 {
		sent := m.wire[0]
		m.wire = m.wire[1:]
		in := engine.Inbound{From: sent.From(), To: sent.To, Plaintext: sent.Plaintext}
		if sent.Identity != "" {
			in.FromPrior = sent.Thread.Self
		}
		m.did(eng.Receive(m.t.Context(), in))
	}
}

// begin opens a thread on both sides, and sends these items.
func (m *market) begin(id string, items ...goods) {
	m.t.Helper()
	m.pass(m.eng.Start(m.t.Context(), order(id, goods{})))
	for _, item := range items {
		m.pass(m.send(id, "item", item))
	}
}

// send sends a message of the buyer's.
func (m *market) send(id, name string, body goods) (engine.Result, error) {
	return m.eng.Send(m.t.Context(), ofBuyer(id), engine.Draft{Name: name, Body: body})
}

func (m *market) report(key threads.Key, code problem.Code) (engine.Result, error) {
	return m.eng.Report(m.t.Context(), key, problem.New(code))
}

// complete takes a thread that has been opened to its end, where these notes must stand.
func (m *market) complete(id string, notes ...string) {
	m.t.Helper()
	m.pass(m.send(id, "item", goods{Note: "last"}))
	m.pass(m.send(id, "pay", goods{}))
	m.pass(m.eng.Send(m.t.Context(), ofShop(id), engine.Draft{Name: "receipt"}))
	m.want(id, threads.Completed, append(notes, "last")...)
}

func (m *market) thread(key threads.Key) engine.Thread {
	return must(m.eng.Thread(m.t.Context(), key))
}

// want checks both sides of a thread.
func (m *market) want(id string, status threads.Status, notes ...string) {
	m.t.Helper()
	for _, key := range []threads.Key{ofBuyer(id), ofShop(id)} {
		thread := m.thread(key)
		if got := must(engine.Data[[]string](thread)); thread.Status != status || !slices.Equal(got, notes) {
			m.t.Errorf("%v is %s with %.20q; want %s with %.20q", key, thread.Status, got, status, notes)
		}
	}
}

// wantJobs checks all that this market has done and undone for a thread.
func (m *market) wantJobs(id string, calls ...string) {
	m.t.Helper()
	if !slices.Equal(m.jobs[id], calls) {
		m.t.Errorf("the jobs of %s ran as %q; want %q", id, m.jobs[id], calls)
	}
}

// wantChildEnded checks that the buyer's host has heard once of the end of a child.
func (m *market) wantChildEnded(parent string, child threads.Child) {
	m.t.Helper()
	heard := 0
	for _, e := range m.delivered.events {
		if e.Thread == ofBuyer(parent) && e.Child != nil && e.Child.ID == child.ID && e.Child.Status == child.Status {
			heard++
		}
	}
	if heard != 1 {
		m.t.Errorf("%s heard %d times that %s is %s; want once", parent, heard, child.ID, child.Status)
	}
}
