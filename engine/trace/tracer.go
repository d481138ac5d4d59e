// Package trace answers the trace header of DIDComm v2, by which a sender asks
// each party on a message's route to post a short report to a URL.
//
// Since a peer chooses that URL, nothing is traced unless the host builds a
// [Tracer], with a policy and a list of allowed destinations, and gives
// [Tracer.Trace] to the engine.
package trace

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"sync"

	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/message"
)

// A Tracer posts trace reports in the background, each at most once. Many
// goroutines may use it.
type Tracer struct {
	config  Config
	allowed allowList
	posts   context.Context // Ends when Close stops waiting.
	cancel  context.CancelCauseFunc
	drained chan struct{} // Closed once the tracer is closed and nothing is in flight.

	mu       sync.Mutex
	inFlight int
	closed   bool
}

var (
	errClosed  = errors.New("the tracer is closed")
	errBusy    = errors.New("too many posts are in flight")
	errTimeout = errors.New("the time limit passed")
	errPolicy  = errors.New("the policy said no")
)

// New returns a tracer, or an error of the kind problem.InvalidConfiguration.
func New(config Config) (*Tracer, error) {
	if err := config.check(); err != nil {
		return nil, err
	}
	allowed, err := parseAllowList(config.Allowed)
	if err != nil {
		return nil, err
	}
	config.setDefaults()
	t := &Tracer{config: config, allowed: allowed, drained: make(chan struct{})}
	t.posts, t.cancel = context.WithCancelCause(context.Background())
	return t, nil
}

// Trace begins to post a report for m, which self got from the authenticated
// sender from, if m has a trace header and the configuration allows it. It
// waits for neither the policy nor the network; the outcome goes to the log.
func (t *Tracer) Trace(from, self string, m *message.Message) {
	if m == nil || m.Headers["trace"] == "" {
		return
	}
	request := Request{From: from, Self: self, Message: m}
	body, err := t.prepare(&request)
	if err != nil {
		t.log(slog.LevelInfo, "trace refused", &request, err)
		return
	}
	if err := t.enter(); err != nil {
		t.log(slog.LevelWarn, "trace dropped", &request, err)
		return
	}
	request.Message = snapshot(m)
	go func() {
		defer t.leave()
		switch err := fail.Guard(func() error { return t.serve(request, body) }); {
		case err == nil:
			t.log(slog.LevelInfo, "trace posted", &request, nil)
		case errors.Is(err, errPolicy):
			t.log(slog.LevelInfo, "trace refused", &request, err)
		default:
			t.log(slog.LevelWarn, "trace failed", &request, err)
		}
	}()
}

// Close takes no more requests, and waits for those in flight. If ctx ends
// first it cancels them, waits for them to stop, and returns an error of the
// kind problem.Cancellation or problem.Timeout. It may be called again.
func (t *Tracer) Close(ctx context.Context) error {
	t.mu.Lock()
	idle := t.inFlight == 0
	if idle && !t.closed {
		close(t.drained)
	}
	t.closed = true
	t.mu.Unlock()
	if idle {
		return nil
	}
	select {
	case <-t.drained:
		return nil
	case <-ctx.Done():
		t.cancel(errClosed)
		<-t.drained
		return fail.Translate(ctx.Err(), "waiting for trace reports")
	}
}

// prepare makes the checks that need no host code, sets the request's
// destination, and returns the report.
func (t *Tracer) prepare(r *Request) ([]byte, error) {
	if r.From == "" {
		return nil, errors.New("the sender is not authenticated")
	}
	var text string
	if r.Message.Headers["trace"].Decode(&text) != nil {
		return nil, errors.New("the trace header is no string")
	}
	body := report(cmp.Or(t.config.Handler, r.Self), r.Message)
	if len(text)+len(body) > t.config.MaxBytes {
		return nil, fmt.Errorf("the report and its URL have more than %d bytes", t.config.MaxBytes)
	}
	var err error
	if r.Destination, err = t.allowed.resolve(text); err != nil {
		return nil, fmt.Errorf("the destination cannot be used: %w", err)
	}
	return body, nil
}

// serve asks the policy and posts, within the time limit.
func (t *Tracer) serve(r Request, body []byte) (err error) {
	// A timer and not a deadline, which the dialler would hold against the real clock.
	ctx, cancel := context.WithCancelCause(t.posts)
	defer cancel(nil)
	defer t.config.Clock.AfterFunc(t.config.Timeout, func() { cancel(errTimeout) }).Stop()

	err = errPolicy
	if t.config.Policy(ctx, r) {
		err = t.post(ctx, r.Destination.String(), body)
	}
	if err != nil && ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return err
}

// enter takes a place among the posts in flight, which leave gives back.
func (t *Tracer) enter() error {
	t.mu.Lock()
	defer t.mu.Unlock()
	switch {
	case t.closed:
		return errClosed
	case t.inFlight == t.config.MaxInFlight:
		return errBusy
	}
	t.inFlight++
	return nil
}

func (t *Tracer) leave() {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.inFlight--; t.inFlight == 0 && t.closed {
		close(t.drained)
	}
}

// snapshot copies m, whose owner may change it while the policy reads.
func snapshot(m *message.Message) *message.Message {
	c := *m
	c.Headers = maps.Clone(m.Headers)
	for _, list := range []*[]string{&c.To, &c.Ack, &c.PleaseAck, &c.AcceptLang, &c.Departures} {
		*list = slices.Clone(*list)
	}
	c.Received = slices.Clone(m.Received)
	if m.Report != nil {
		c.Report = new(*m.Report)
	}
	return &c
}

// log leaves out the destination's query, which may hold a token.
func (t *Tracer) log(level slog.Level, what string, r *Request, reason error) {
	text := func(key, value string) slog.Attr { return slog.String(key, plain.Line(plain.Cut(value, 256))) }
	attrs := []slog.Attr{text("self", r.Self), text("peer", r.From), text("message", r.Message.ID)}
	if to := r.Destination; to.Host != "" {
		to.RawQuery = ""
		attrs = append(attrs, text("destination", to.String()))
	}
	if reason != nil {
		attrs = append(attrs, text("reason", reason.Error()))
	}
	t.config.Logger.LogAttrs(context.Background(), level, what, attrs...)
}
