package main

import (
	"cmp"
	"context"
	"errors"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/ident"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// send starts the thread if it is new, and otherwise sends on it.
func (p *player) send(ctx context.Context, f *fields) answer {
	draft := engine.Draft{
		Name: f.required("send"), ID: f.text("id"), From: f.text("from"), Body: message.JSON(f.raw("body")),
		Expires: f.unixTime("expires_time"), PleaseAck: f.texts("please_ack"), Headers: f.members("headers"),
	}
	opening := engine.Opening{
		Protocol: p.spec.Protocol, Self: p.self, Peer: f.text("to"), Parent: f.text("parent"), First: draft,
		ID: cmp.Or(f.text("thread"), draft.ID), Dialect: message.Dialect(f.text("dialect")),
	}
	if f.err != nil {
		return failed(f.err)
	}
	thread, err := p.engine.Thread(ctx, p.key(opening.ID))
	if errors.Is(err, threads.ErrNotFound) {
		started, failure := p.engine.Start(ctx, opening)
		if !errors.Is(failure, problem.InvalidState) || started.Status == "" || len(started.Events) > 0 {
			return answered(started, failure)
		}
		thread, err = p.engine.Thread(ctx, started.Thread) // Another process has just started it.
	}
	if err != nil {
		return failed(err)
	}
	if err := checkSameThread(thread, opening); err != nil {
		return answered(resultOf(thread), err)
	}
	if thread.Peer == "" && opening.Peer != "" && p.maySend(thread, draft.Name) {
		return p.bindAndSend(ctx, thread.Key, opening.Peer, draft)
	}
	return answered(p.engine.Send(ctx, thread.Key, draft))
}

// checkSameThread refuses a peer, parent or dialect that the thread would not use.
func checkSameThread(thread engine.Thread, opening engine.Opening) error {
	switch dialect := cmp.Or(thread.Dialect, message.V2); {
	case opening.Peer != "" && thread.Peer != "" && ident.Party(opening.Peer) != ident.Party(thread.Peer):
		return fail.State("the thread is with %s, not %s", plain.Quote(thread.Peer), plain.Quote(opening.Peer))
	case opening.Parent != "" && opening.Parent != thread.Parent:
		return fail.State("the thread was not begun under %s", plain.Quote(opening.Parent))
	case opening.Dialect != "" && opening.Dialect != dialect:
		return fail.State("the thread is in the dialect %s, not %s", dialect, plain.Quote(string(opening.Dialect)))
	}
	return nil
}

// maySend keeps a message that is out of turn from giving the thread a peer.
func (p *player) maySend(thread engine.Thread, name string) bool {
	_, allowed := p.spec.Expanded().Roles[p.role].States[thread.State].Send[name]
	return allowed && thread.Status.Open()
}

func (p *player) bindAndSend(ctx context.Context, thread threads.Key, peer string, draft engine.Draft) answer {
	bound, err := p.engine.Rebind(ctx, thread, peer)
	if err != nil {
		return answered(bound, err)
	}
	result, err := p.engine.Send(ctx, thread, draft)
	result.Sent, result.Events = append(bound.Sent, result.Sent...), append(bound.Events, result.Events...)
	return answered(result, err)
}
