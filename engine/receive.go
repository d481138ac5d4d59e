package engine

import (
	"context"
	"errors"
	"log/slog"
	"slices"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/engine/internal/step"
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/ident"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/threads"
)

// Inbound is a message that the host has unpacked.
type Inbound struct {
	// From is the sender as the host authenticated it. If it is empty the message
	// only reaches the host, as an event: it changes no thread and gets no answer.
	From string
	// To is our identity, for which the message was packed.
	To string
	// Plaintext is the message. The engine keeps no reference to it.
	Plaintext []byte
}

// Receive takes a message from a peer. A message that is refused, held or a
// duplicate is no error; see [Result.Outcome]. After an error of the store or of a
// handler, the message may be passed again.
func (e *Engine) Receive(ctx context.Context, in Inbound) (Result, error) {
	switch {
	case !ident.Valid(in.To):
		return Result{}, step.BadName("To", in.To)
	case in.From != "" && !ident.Valid(in.From):
		return Result{}, step.BadName("From", in.From)
	case ctx.Err() != nil:
		return Result{}, fail.Translate(ctx.Err(), "cannot receive")
	}
	m, unreadable := message.Decode(in.Plaintext, e.config.Limits)
	if m == nil {
		return Result{}, unreadable
	}
	w := work{engine: e}
	err := w.receive(ctx, in.To, step.Receive{Message: m, From: in.From}, unreadable)
	if e.config.Trace != nil && err == nil && in.From != "" && m.Headers["trace"] != "" && w.result.Outcome != threads.Duplicate {
		e.trace(ctx, in, m)
	}
	return w.finish(ctx, err)
}

func (w *work) receive(ctx context.Context, self string, in step.Receive, unreadable error) error {
	m := in.Message
	key := threads.Key{Self: self, ID: step.ThreadID(m)}
	if unreadable == nil && in.From != "" && (m.Report != nil || m.Thid == "" && step.IsEmpty(m)) {
		if err := w.route(ctx, self, in); !errors.Is(err, errElsewhere) {
			return err
		}
	}
	if unreadable != nil || key.ID == "" {
		w.result.Thread = key
		w.collect(ctx, step.Stray(key, in, false, w.engine.now()))
		return unreadable
	}
	return w.apply(ctx, key, in, orCreate)
}

// trace honours a trace header. The message is committed, so a panic is only logged.
func (e *Engine) trace(ctx context.Context, in Inbound, m *message.Message) {
	err := fail.Guard(func() error {
		e.config.Trace(in.From, in.To, m)
		return nil
	})
	if err != nil {
		e.logFailure(ctx, slog.LevelWarn, "Config.Trace failed", threads.Key{Self: in.To, ID: m.ThreadID()}, err)
	}
}

// route applies a report, or an ack without a thread, to the first thread of its
// sender's that it names (rule 5). If there is none it returns errElsewhere.
func (w *work) route(ctx context.Context, self string, in step.Receive) error {
	m := in.Message
	type clue struct {
		id       string
		asThread bool
		ourOwn   bool // It counts only as the id of one of our reports.
	}
	clues := []clue{{id: m.Thid, asThread: true}, {id: m.Thid, ourOwn: true}, {id: m.Pthid, asThread: true}, {id: m.Thid}, {id: m.Pthid}}
	for _, id := range slices.Concat(m.Ack, m.PleaseAck) {
		clues = append(clues, clue{id: id})
	}
	for _, c := range clues {
		if c.id == "" {
			continue
		}
		key, err := threads.Key{Self: self, ID: c.id}, error(nil)
		if !c.asThread {
			key, err = w.engine.findMessage(ctx, self, in.From, c.id, c.ourOwn)
		}
		if err == nil {
			err = w.apply(ctx, key, in, admitting)
		}
		if !errors.Is(err, errElsewhere) {
			return err
		}
	}
	return errElsewhere
}

// findMessage returns the thread that has seen a message id and admits the sender.
func (e *Engine) findMessage(ctx context.Context, self, sender, id string, ourReport bool) (threads.Key, error) {
	store := e.config.Store
	for _, peer := range []string{sender, ""} {
		for _, form := range slices.Compact([]string{id, ident.Fold(id)}) {
			key, err := store.Find(ctx, self, peer, form)
			if errors.Is(err, threads.ErrNotFound) {
				continue
			}
			if err != nil {
				return key, fail.Translate(err, "cannot find a report's thread")
			}
			if ok, err := e.hasMessage(ctx, key, id, ourReport); ok || err != nil {
				return key, err
			}
		}
	}
	return threads.Key{}, errElsewhere
}

// hasMessage checks a find against the thread's own way of comparing ids.
func (e *Engine) hasMessage(ctx context.Context, key threads.Key, id string, ourReport bool) (bool, error) {
	d := e.desk()
	defer d.release()
	d.asks = append(d.asks, id, ident.Fold(id))
	if err := d.loadExact(ctx, key); err != nil {
		return false, skipNotFound(err)
	}
	return slices.ContainsFunc(d.marks, func(mark threads.Mark) bool {
		return mark.ID == d.thread.Fold(id) && (!ourReport || record.Mark(mark.Value).OurReport())
	}), nil
}
