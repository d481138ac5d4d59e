// Package watch is how the engine tells package telemetry of its work without importing it.
package watch

import (
	"context"
	"time"

	"github.com/parley-engine/parley/threads"
)

// A Kind is a kind of [Work].
type Kind string

// The kinds of work.
const (
	Call     Kind = "call"
	Commit   Kind = "commit"
	Delivery Kind = "delivery"
	Effect   Kind = "effect"
)

// Work is something that takes time.
type Work struct {
	Kind Kind
	// Name is the method that was called, the kind of delivery, or "do" or "undo".
	Name string
	// Effect is the name of a job's.
	Effect string
	// Thread is empty if it is not known yet.
	Thread threads.Key
	// Link is what [Watcher.Link] gave when the work was put in an outbox.
	Link string
}

// An Ending is how work went.
type Ending struct {
	Thread  threads.Key
	Outcome threads.Outcome
	Err     error
	Took    time.Duration
}

// A Watcher is called from many goroutines, and does not block.
type Watcher interface {
	// Begin returns the context for the work, and a function to call at its end.
	Begin(ctx context.Context, work Work) (context.Context, func(Ending))
	// Link returns a short text that leads back to the work under way, or "".
	Link(ctx context.Context) string
	// Saw is given each event once, when its step is over.
	Saw(ctx context.Context, events []threads.Event)
	// Late is told how long after its time some due work began.
	Late(ctx context.Context, by time.Duration)
	// Undelivered is told of a kind of delivery, or "job", that ran out of attempts.
	Undelivered(ctx context.Context, name string)
	// Round is called each time that Run has looked for due work.
	Round(ctx context.Context, behind time.Duration)
}

// A Handle keeps a Watcher out of the engine's API.
type Handle struct{ watcher Watcher }

// Hide returns the handle of a watcher.
func Hide(w Watcher) Handle { return Handle{w} }

// Watcher returns nil for the zero Handle.
func (h Handle) Watcher() Watcher { return h.watcher }
