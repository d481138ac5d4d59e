package engine

import (
	"context"
	"errors"
	"time"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/threads"
)

// A Delivery is a message, event or job that waits in a thread's outbox.
type Delivery struct {
	// Message, Event or Job is what waits. None is set for a signal to a parent or child.
	Message *threads.Outbound `json:"message,omitzero"`
	Event   *threads.Event    `json:"event,omitzero"`
	Job     *PendingJob       `json:"job,omitzero"`
	// Undelivered is set if it ran out of attempts, and Failure is then the last error.
	Undelivered bool   `json:"undelivered"`
	Failure     string `json:"failure,omitzero"`
	// Attempts counts the failures so far, and Next is when its turn comes at the latest.
	Attempts int       `json:"attempts"`
	Next     time.Time `json:"next,omitzero"`
}

// A PendingJob is a [Job] whose Do or Undo has yet to succeed.
type PendingJob struct {
	// Effect is empty until the engine has found whether an Undo is owed at all.
	Effect string       `json:"effect"`
	Key    string       `json:"key"`
	Args   message.JSON `json:"args,omitzero"`
	// Undo is set if it is the Undo that waits. Only the next of those is listed.
	Undo bool `json:"undo"`
}

// Pending lists so many of each kind, or fewer if they come to so many bytes.
const (
	maxPending   = 1000
	pendingBytes = 16 << 20
)

// Pending returns what waits in a thread's outbox, up to 1,000 or 16 MiB of each kind. To find
// the threads with deliveries that ran out of attempts, use [Engine.List].
func (e *Engine) Pending(ctx context.Context, thread threads.Key) ([]Delivery, error) {
	ed := e.editor()
	defer ed.release()
	if err := ed.load(ctx, thread); err != nil {
		return nil, notFound(err, thread)
	}
	var pending []Delivery
	for lane := range ed.thread.Outbox {
		some, err := ed.pendingIn(ctx, record.Lane(lane))
		if pending = append(pending, some...); err != nil {
			return pending, err
		}
	}
	jobs, err := ed.pendingJobs(ctx)
	return append(pending, jobs...), err
}

// pendingIn reads a lane by emptying the editor's copy of it.
func (ed *editor) pendingIn(ctx context.Context, lane record.Lane) (pending []Delivery, err error) {
	e, t := ed.engine, &ed.thread
	q := &t.Outbox[lane]
	for bytes := int64(0); q.Len() > 0; {
		parcels, err := e.read(ctx, t.Key, lane, q)
		if err != nil {
			return pending, err
		}
		for i, p := range parcels {
			if len(pending) == maxPending || bytes >= pendingBytes {
				return pending, nil
			}
			bytes += p.Size()
			if p, err = e.fill(ctx, t.Key, p); errors.Is(err, errTextGone) {
				p.Failure = failureText(err)
			} else if err != nil {
				return pending, err
			}
			pending = append(pending, Delivery{
				Message: p.Message, Event: p.Event, Undelivered: lane == record.Undelivered,
				Failure: p.Failure, Attempts: q.Attempts, Next: q.Due,
			})
			t.Pop(lane, parcels[i:i+1], &ed.change)
		}
	}
	return pending, nil
}
