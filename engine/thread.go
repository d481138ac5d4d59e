package engine

import (
	"context"
	"iter"
	"time"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/threads"
)

// A Thread is a copy of a thread as it is stored.
type Thread struct {
	Key threads.Key `json:"key"`
	// Peer is empty until one is known.
	Peer string `json:"peer,omitzero"`
	// Protocol and Role are empty if only reports have come so far.
	Protocol message.Protocol `json:"protocol,omitzero"`
	Role     string           `json:"role,omitzero"`
	Dialect  message.Dialect  `json:"dialect,omitzero"`
	Status   threads.Status   `json:"status"`
	State    string           `json:"state"`
	// Data is what the handlers keep. Read it with [Data].
	Data message.JSON `json:"data,omitzero"`
	// Trail lists the newest steps that are in effect, oldest first.
	Trail []threads.Step `json:"trail,omitempty"`
	// Cause is the last error that took effect, even if the thread has gone on since.
	Cause *threads.Cause `json:"cause,omitzero"`
	// Errors counts those sent and received in the thread's life.
	Errors int `json:"errors"`
	// Silent is set if the thread crossed its error limit, even after it had ended.
	Silent bool `json:"silent,omitzero"`
	// Deadline is when our wait ends, and PeerDeadline when the peer's does.
	Deadline     time.Time `json:"deadline,omitzero"`
	PeerDeadline time.Time `json:"peer_deadline,omitzero"`
	// Held lists the messages that came early.
	Held []*message.Message `json:"held,omitempty"`
	// Parked lists the warnings that wait for [Engine.Escalate] or [Engine.Tolerate].
	Parked []*message.Message `json:"parked,omitempty"`
	Parent string             `json:"parent,omitzero"`
	// Children lists the open threads that this one depends on.
	Children []string `json:"children,omitempty"`
	// Pending counts the deliveries and jobs that [Engine.Pending] would list.
	Pending int `json:"pending,omitzero"`
	// Updated is when the thread last had an input.
	Updated time.Time `json:"updated"`
}

// Data returns a thread's data as the type that its handlers keep.
func Data[T any](thread Thread) (T, error) {
	var data T
	err := thread.Data.Decode(&data)
	return data, err
}

// Thread returns a thread as it was last committed: a deadline that has passed
// since shows only after a sweep. If there is no such thread, the error wraps
// [threads.ErrNotFound].
func (e *Engine) Thread(ctx context.Context, key threads.Key) (Thread, error) {
	d := e.desk()
	defer d.release()
	if err := d.load(ctx, key); err != nil {
		return Thread{}, noteUnjudged(ctx, notFound(err, key))
	}
	return e.view(&d.thread)
}

// List yields the threads that match a filter, in order of key. A thread that
// cannot be read is yielded with its error and the fields that the store indexes,
// and the list goes on. An error of the store ends it.
func (e *Engine) List(ctx context.Context, filter threads.Filter) iter.Seq2[Thread, error] {
	return func(yield func(Thread, error) bool) {
		d := e.desk()
		defer d.release()
		indexed := filter
		indexed.State = ""
		for rec, err := range e.records(ctx, indexed) {
			thread := Thread{Key: rec.Key, Peer: rec.Peer, Protocol: rec.Protocol, Status: rec.Status}
			if err == nil {
				err = d.open(&rec)
			}
			if err == nil {
				thread, err = e.view(&d.thread)
			}
			if (err != nil || filter.State == "" || filter.State == thread.State) && !yield(thread, err) {
				return
			}
		}
	}
}

// records pages through the store. An error is the last thing that it yields.
func (e *Engine) records(ctx context.Context, filter threads.Filter) iter.Seq2[threads.Record, error] {
	const page = 1024
	return func(yield func(threads.Record, error) bool) {
		for after := (threads.Key{}); ; {
			records, err := e.config.Store.List(ctx, filter, after, page)
			if err != nil {
				yield(threads.Record{}, fail.Translate(err, "cannot list threads"))
				return
			}
			for _, rec := range records {
				if !yield(rec, nil) {
					return
				}
				after = rec.Key
			}
			if len(records) < page {
				return
			}
		}
	}
}

func (e *Engine) view(t *record.Thread) (Thread, error) {
	if p, err := e.env.Load().Protocols.Find(t.Protocol, t.Role); err == nil {
		t.Rename(p.Renamed)
	}
	view := Thread{
		Key: t.PublicKey(), Peer: t.Peer, Protocol: t.Protocol, Role: t.Role, Dialect: t.Dialect,
		Status: t.Status, State: t.State, Data: message.JSON(t.Data), Cause: t.Cause, Errors: t.Errors.Errors, Silent: t.Silent(),
		Deadline: t.Wait.Deadline, PeerDeadline: t.PeerDeadline, Parent: t.Parent, Pending: t.Pending(), Updated: t.Touched,
	}
	for i := range t.Trail {
		view.Trail = append(view.Trail, t.Trail[i].Public())
	}
	for _, child := range t.Children {
		view.Children = append(view.Children, child.ID)
	}
	var err error
	if view.Held, err = messages(t.Held); err == nil {
		view.Parked, err = messages(t.Parked)
	}
	return view, err
}

func messages(arrivals []record.Arrival) (all []*message.Message, err error) {
	for _, a := range arrivals {
		m, err := record.Reread(a.Plaintext)
		if err != nil {
			return nil, err
		}
		all = append(all, m)
	}
	return all, nil
}
