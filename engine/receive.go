package engine

import (
	"context"
	"errors"
	"log/slog"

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
	if in.From != "" {
		e.heardFrom(party{in.To, in.From})
	}
	if e.config.Trace != nil && err == nil && in.From != "" && m.Headers["trace"] != "" && w.result.Outcome != threads.Duplicate {
		_ = e.afterCommit(ctx, func(ctx context.Context, e *Engine) error {
			e.trace(ctx, in, m)
			return nil
		})
	}
	return w.finish(ctx, err)
}

func (w *work) receive(ctx context.Context, self string, in step.Receive, unreadable error) error {
	m := in.Message
	key := threads.Key{Self: self, ID: step.ThreadID(m)}
	if unreadable == nil && in.From != "" && len(m.Plaintext) > record.Large {
		fits, err := w.engine.hasRoom(ctx, party{self, in.From}, int64(len(m.Plaintext)))
		if in.Full = !fits; err != nil {
			return err
		}
	}
	if unreadable == nil && in.From != "" && (m.Report != nil || m.Thid == "" && step.IsEmpty(m)) {
		if err := w.route(ctx, self, in); !errors.Is(err, errElsewhere) {
			return err
		}
	}
	if unreadable != nil || key.ID == "" {
		w.result.Thread = key
		w.collect(ctx, new(step.Stray(key, in, false, w.engine.now())))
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
