package main

import (
	"context"
	"encoding/json"
	"errors"
	"path"
	"strings"
	"sync"
	"time"

	"github.com/benbjohnson/clock"
	"github.com/google/uuid"
	"github.com/looplab/fsm"
	"github.com/sony/gobreaker/v2"
)

// baseline is the college as one would wire it by hand from the three libraries. It
// does what the workload needs and no more: it keeps no seen ids, orders or trail.
type baseline struct {
	clock   clock.Clock
	mu      sync.Mutex
	threads map[string]*wired
}

type wired struct {
	mu      sync.Mutex
	machine *fsm.FSM
	breaker *gobreaker.CircuitBreaker[struct{}]
	timer   *clock.Timer
	data    application
}

type wire struct {
	ID      string          `json:"id"`
	Type    string          `json:"type"`
	Thid    string          `json:"thid,omitempty"`
	Pthid   string          `json:"pthid,omitempty"`
	From    string          `json:"from"`
	To      []string        `json:"to"`
	Created int64           `json:"created_time"`
	Expires int64           `json:"expires_time,omitempty"`
	Body    json.RawMessage `json:"body"`
}

var (
	collegeEvents = fsm.Events{
		{Name: "apply", Src: []string{"start"}, Dst: "collecting"},
		{Name: "letter", Src: []string{"collecting"}, Dst: "collecting"},
		{Name: "submit", Src: []string{"collecting"}, Dst: "checking"},
		{Name: "request-payment", Src: []string{"checking"}, Dst: "get-pay-details"},
		{Name: "payment", Src: []string{"get-pay-details"}, Dst: "reviewing"},
		{Name: "decision", Src: []string{"reviewing"}, Dst: "done"},
	}
	counterparts = map[string]string{"documents": "collecting", "pay": "get-pay-details", "p": "start"}
	errReported  = errors.New("the peer reported a problem")
)

func newBaseline() *baseline {
	return &baseline{clock: clock.New(), threads: map[string]*wired{}}
}

func (b *baseline) thread(id string) *wired {
	b.mu.Lock()
	defer b.mu.Unlock()
	t := b.threads[id]
	if t == nil {
		t = &wired{
			machine: fsm.NewFSM("start", collegeEvents, nil),
			breaker: gobreaker.NewCircuitBreaker[struct{}](gobreaker.Settings{ReadyToTrip: func(c gobreaker.Counts) bool { return c.TotalFailures > 10 }}),
		}
		t.timer = b.clock.AfterFunc(collectFor, func() { t.machine.SetState("start") })
		b.threads[id] = t
	}
	return t
}

func (b *baseline) receive(ctx context.Context, plaintext []byte) (reply []byte, err error) {
	_, reply, err = b.step(ctx, plaintext)
	return reply, err
}

func (b *baseline) step(ctx context.Context, plaintext []byte) (id string, reply []byte, err error) {
	var m wire
	if err := json.Unmarshal(plaintext, &m); err != nil {
		return "", nil, err
	}
	if id = m.Thid; id == "" {
		id = m.Pthid
	}
	t := b.thread(id)
	t.mu.Lock()
	defer t.mu.Unlock()
	_, err = t.breaker.Execute(func() (_ struct{}, err error) {
		reply, err = b.apply(ctx, t, &m)
		return struct{}{}, err
	})
	if errors.Is(err, errReported) {
		err = nil
	}
	return id, reply, err
}

func (b *baseline) apply(ctx context.Context, t *wired, m *wire) ([]byte, error) {
	name := path.Base(m.Type)
	if name == "problem-report" {
		var body struct{ Code string }
		if err := json.Unmarshal(m.Body, &body); err != nil {
			return nil, err
		}
		t.machine.SetState(counterparts[strings.Split(body.Code, ".")[1]])
		t.timer.Reset(collectFor)
		return nil, errReported
	}
	if err := t.machine.Event(ctx, name); err != nil && !errors.As(err, new(fsm.NoTransitionError)) {
		return nil, err
	}
	switch name {
	case "letter":
		var body letter
		if err := json.Unmarshal(m.Body, &body); err != nil {
			return nil, err
		}
		t.data.Letters = append(t.data.Letters, body.By)
	case "submit":
		t.timer.Reset(payWithin)
		return b.reply(ctx, t, m, "request-payment", fee{Euros: 50}, b.clock.Now().Add(payWithin).Unix())
	case "payment":
		t.timer.Stop()
		return b.reply(ctx, t, m, "decision", decision{Admitted: true}, 0)
	}
	t.timer.Reset(collectFor)
	return nil, nil
}

func (b *baseline) reply(ctx context.Context, t *wired, to *wire, name string, body any, expires int64) ([]byte, error) {
	encoded, err := json.Marshal(body)
	if err = errors.Join(err, t.machine.Event(ctx, name)); err != nil {
		return nil, err
	}
	return json.Marshal(wire{
		ID: uuid.NewString(), Type: protocol + "/" + name, Thid: to.Thid, From: college, To: []string{to.From},
		Created: b.clock.Now().Unix(), Expires: expires, Body: encoded,
	})
}

// stop lets go of the timers, which would keep every thread alive.
func (b *baseline) stop() {
	for _, t := range b.threads {
		t.timer.Stop()
	}
}

const (
	collectFor = 90 * 24 * time.Hour
	payWithin  = 14 * 24 * time.Hour
)
