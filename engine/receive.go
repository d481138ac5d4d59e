package engine

import (
	"context"
	"errors"
	"log/slog"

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
	// FromPrior is an identity that From replaces, if the host has verified that: by a
	// from_prior header, say, or a signature in the message. A thread with that peer
	// moves to From in the commit that takes the message. Never fill it from a header unchecked.
	FromPrior string
	// Parent is the parent of the thread that the message opens, if it has no pthid of its
	// own: the invitation to which it was attached. Our answers then name that.
	Parent string
	// To is our identity, for which the message was packed.
	To string
	// Plaintext is the message. The engine keeps no reference to it.
	Plaintext []byte
}

// Receive takes a message from a peer. A message that is refused, held or a
// duplicate is no error; see [Result.Outcome]. After an error of the store or of a
// handler, the message may be passed again.
func (e *Engine) Receive(ctx context.Context, in Inbound) (Result, error) {
	ctx, span := e.beginCall(ctx, "Receive", threads.Key{})
	return span.endCall(e.receive(ctx, in))
}

func (e *Engine) receive(ctx context.Context, in Inbound) (Result, error) {
	switch {
	case !ident.Valid(in.To):
		return Result{}, step.BadName("To", in.To)
	case in.From != "" && !ident.Valid(in.From):
		return Result{}, step.BadName("From", in.From)
	case in.FromPrior != "" && !ident.Valid(in.FromPrior):
		return Result{}, step.BadName("FromPrior", in.FromPrior)
	case in.Parent != "" && !ident.Valid(in.Parent):
		return Result{}, step.BadName("Parent", in.Parent)
	case ctx.Err() != nil:
		return Result{}, fail.Translate(ctx.Err(), "cannot receive")
	}
	m, unreadable := message.Decode(in.Plaintext, e.config.Limits)
	if m == nil {
		return Result{}, unreadable
	}
	op := operation{engine: e}
	err := op.receive(ctx, in.To, step.Receive{Message: m, From: in.From, Prior: in.FromPrior, Parent: in.Parent}, unreadable)
	if in.From != "" {
		e.heardFrom(party{in.To, in.From})
	}
	if e.config.Trace != nil && err == nil && in.From != "" && m.Headers["trace"] != "" && op.result.Outcome != threads.Duplicate {
		_ = e.afterCommit(ctx, func(ctx context.Context, e *Engine) error {
			e.trace(ctx, in, m)
			return nil
		})
	}
	return op.finish(ctx, err)
}

func (op *operation) receive(ctx context.Context, self string, in step.Receive, unreadable error) error {
	m := in.Message
	key := threads.Key{Self: self, ID: step.ThreadID(m)}
	if unreadable == nil && in.From != "" && (m.Report != nil || m.Thid == "" && step.IsEmpty(m)) {
		if err := op.route(ctx, self, in); !errors.Is(err, errElsewhere) {
			return err
		}
	}
	if protocols := op.engine.env.Load().Protocols; unreadable == nil && protocols.ByPthid(m) {
		if err := op.routeByPthid(ctx, self, in); !errors.Is(err, errElsewhere) {
			return err
		}
		if key.ID == m.ID && protocols.TakesByPthid(nil, m) {
			key.ID = m.Pthid
		}
	}
	if unreadable != nil || key.ID == "" {
		op.result.Thread = key
		op.collect(ctx, new(step.Stray(key, in, false, op.engine.now())))
		return unreadable
	}
	return op.apply(ctx, key, in, orCreate)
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
