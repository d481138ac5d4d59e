package engine

import (
	"cmp"
	"context"
	"time"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/engine/internal/step"
	"github.com/parley-engine/parley/internal/ident"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/policy"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// Start begins a thread, or one that was reset again. If it fails, nothing is
// stored or sent.
func (e *Engine) Start(ctx context.Context, opening Opening) (Result, error) {
	encoded, err := opening.encode()
	if err != nil {
		return Result{}, err
	}
	key := threads.Key{Self: opening.Self, ID: cmp.Or(opening.ID, opening.First.ID)}
	if key.ID == "" {
		key.ID = e.config.NewID()
	}
	var in step.Input = step.Start(encoded)
	if opening.Parent != "" {
		if !ident.Valid(opening.Parent) {
			return Result{}, step.BadName("Parent", opening.Parent)
		}
		if err := e.inherit(ctx, opening.Self, &encoded); err != nil {
			return Result{}, err
		}
		in = step.StartUnder(encoded)
	}
	return e.call(ctx, "Start", key, in, orCreate)
}

// inherit has a child speak as its parent does, if that is a thread of ours.
func (e *Engine) inherit(ctx context.Context, self string, child *record.Opening) error {
	if !ident.Valid(self) {
		return step.BadName("Self", self)
	}
	ed := e.editor()
	defer ed.release()
	err := ed.load(ctx, threads.Key{Self: self, ID: child.Parent})
	if err == nil {
		child.Inherit(&ed.thread)
	}
	return skipNotFound(err)
}

// Send sends a message that the thread's state allows. To answer an event that may have been
// taken back since, call it through [Engine.Answering].
func (e *Engine) Send(ctx context.Context, thread threads.Key, draft Draft) (Result, error) {
	encoded, err := draft.encode()
	if err != nil {
		return Result{}, err
	}
	return e.call(ctx, "Send", thread, step.Send(encoded), existing)
}

// Fire applies a local event that the thread's state allows. The body, which may
// be nil, is for the event's handler and listeners. [Engine.Answering] holds as for [Engine.Send].
func (e *Engine) Fire(ctx context.Context, thread threads.Key, event string, body any) (Result, error) {
	encoded, err := encodeBody(body)
	if err != nil {
		return Result{}, err
	}
	return e.call(ctx, "Fire", thread, step.Fire{Name: event, Body: encoded}, existing)
}

// Report sends a warning, or an error that takes effect on both sides. A state
// in its scope is one of ours that the thread has stood in. Scope m rejects the
// peer's last message, which must be the thread's newest step.
func (e *Engine) Report(ctx context.Context, thread threads.Key, report *problem.Report) (Result, error) {
	return e.call(ctx, "Report", thread, step.Report{Report: report}, existing)
}

// Abandon is [Engine.Report] with an error of scope p, but ends the thread for
// good even where its definition would reset it. An engine that lacks the definition
// can call [Engine.AbandonLater].
func (e *Engine) Abandon(ctx context.Context, thread threads.Key, report *problem.Report) (Result, error) {
	return e.call(ctx, "Abandon", thread, step.Report{Report: report, Abandon: true}, existing)
}

// AbandonPeer abandons every open thread that one of our identities has with a
// peer, as an Aries report with the impact "connection" calls for. The result has
// the messages and events of them all. A thread that fails stops no other. All are
// committed before any is delivered, and once the peer has hung the rest are left to a sweep.
// Self is the identity in the threads' keys, and peer is written as their [Thread.Peer] is.
func (e *Engine) AbandonPeer(ctx context.Context, self, peer string, report *problem.Report) (Result, error) {
	if err := checkParty(self, peer); err != nil {
		return Result{}, err
	}
	ctx, span := e.beginCall(ctx, "AbandonPeer", threads.Key{})
	op := operation{engine: e}
	var failed failures
	for thread, err := range e.List(ctx, threads.Filter{Self: self, Peer: peer}) {
		if err == nil && thread.Status.Open() && thread.Protocol != "" {
			err = op.apply(ctx, thread.Key, step.Report{Report: report, Abandon: true}, existing)
		}
		failed.add(err)
	}
	op.deliverAll(ctx)
	return span.endCall(op.total(), failed.sum())
}

// Notify sends a report about a thread to a third party, such as the host's own
// monitor, in the given dialect (empty for DIDComm v2). The thread need not exist,
// and does not change. The report is not stored, so a transport is tried once.
func (e *Engine) Notify(ctx context.Context, thread threads.Key, to string, dialect message.Dialect, report *problem.Report) (Result, error) {
	return e.call(ctx, "Notify", thread, step.Notify{To: to, Dialect: dialect, Report: report}, orCreate)
}

// Escalate answers a parked warning with an error. The scope is widened to the
// warning's own, and may be empty to mean just that.
func (e *Engine) Escalate(ctx context.Context, thread threads.Key, warningID string, scope problem.Scope) (Result, error) {
	return e.call(ctx, "Escalate", thread, step.Answer{WarningID: warningID, Decision: policy.Decision{Action: policy.Escalate, Scope: scope}}, existing)
}

// Tolerate dismisses a parked warning.
func (e *Engine) Tolerate(ctx context.Context, thread threads.Key, warningID string) (Result, error) {
	return e.call(ctx, "Tolerate", thread, step.Answer{WarningID: warningID}, existing)
}

// Extend puts off the thread's deadline, or after a [threads.EventOverdue] waits
// that long from now. The peer is not told.
func (e *Engine) Extend(ctx context.Context, thread threads.Key, by time.Duration) (Result, error) {
	return e.call(ctx, "Extend", thread, step.Remedy{Remedy: policy.Extend, Wait: by}, existing)
}

// Retry sends the message that the thread waits on again, and waits for the given
// time from now. The copy keeps its id, and expires with the new deadline. For a message that
// the transport has failed to send, use [Engine.Hurry].
func (e *Engine) Retry(ctx context.Context, thread threads.Key, wait time.Duration) (Result, error) {
	return e.call(ctx, "Retry", thread, step.Remedy{Remedy: policy.Retry, Wait: wait}, existing)
}

// GiveUp ends the thread's wait now, as its state's timeout would in the end.
func (e *Engine) GiveUp(ctx context.Context, thread threads.Key) (Result, error) {
	return e.call(ctx, "GiveUp", thread, step.Remedy{Remedy: policy.GiveUp}, existing)
}

// Resend sends the thread's newest messages again under their ids: those since
// the last message of the peer's that we answered, and on a sequenced thread all
// that the peer has not shown as taken. A silenced thread sends nothing. For a message
// that still waits in the outbox, use [Engine.Hurry].
func (e *Engine) Resend(ctx context.Context, thread threads.Key) (Result, error) {
	return e.call(ctx, "Resend", thread, step.Resend{}, existing)
}

// Rotate moves the thread to a new identity of ours, from which its further messages are
// sent. It keeps its key, and is from now on also found with that identity as Self, or
// as [Inbound.To]. A list has it under its key alone. To move with a message, set [Draft.From].
func (e *Engine) Rotate(ctx context.Context, thread threads.Key, identity string) (Result, error) {
	return e.call(ctx, "Rotate", thread, step.Rotate{Identity: identity}, existing)
}

// Rebind gives the thread to another peer, as after a DID rotation. To move it together
// with the message that shows the rotation, set [Inbound.FromPrior].
func (e *Engine) Rebind(ctx context.Context, thread threads.Key, peer string) (Result, error) {
	return e.call(ctx, "Rebind", thread, step.Rebind{Peer: peer}, existing)
}

// call applies one input to one thread, and delivers what follows.
func (e *Engine) call(ctx context.Context, name string, key threads.Key, in step.Input, lookup lookup) (Result, error) {
	if err := checkKey(key); err != nil {
		return Result{}, err
	}
	ctx, span := e.beginCall(ctx, name, key)
	op := operation{engine: e}
	_, op.notifies = in.(step.Notify)
	return span.endCall(op.finish(ctx, op.applyCall(ctx, key, in, lookup)))
}

func checkParty(self, peer string) error {
	switch {
	case !ident.Valid(peer):
		return step.BadName("peer", peer)
	case !ident.Valid(self):
		return step.BadName("self", self)
	}
	return nil
}

func checkKey(key threads.Key) error {
	switch {
	case !ident.Valid(key.Self):
		return step.BadName("Self", key.Self)
	case !ident.Valid(key.ID):
		return step.BadName("ID", key.ID)
	}
	return nil
}
