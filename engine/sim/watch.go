package sim

import (
	"cmp"
	"context"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/threads"
)

// watch returns the party's listeners behind one that records each event, and keeps
// their panics for the test.
func (p *Party) watch(listeners []engine.Listener) []engine.Listener {
	n := p.network
	watched := []engine.Listener{func(_ context.Context, event threads.Event) error {
		n.record(Entry{Kind: Heard, Party: p.id, Peer: event.Peer, Event: &event})
		return nil
	}}
	for _, listener := range listeners {
		if listener == nil {
			return listeners // For the engine to refuse.
		}
		watched = append(watched, func(ctx context.Context, event threads.Event) (err error) {
			panicked := fail.Guard(func() error {
				err = listener(ctx, event)
				return nil
			})
			if panicked != nil && n.failure == nil {
				n.failure = fail.Host(panicked, "a listener of %s failed on the event %s", plain.Quote(p.id), event.Kind)
			}
			return cmp.Or(err, panicked)
		})
	}
	return watched
}

// onFailure records what the party's engine could tell no caller, and passes it on.
func (p *Party) onFailure(own func(threads.Key, error)) func(threads.Key, error) {
	return func(thread threads.Key, err error) {
		n := p.network
		n.record(Entry{Kind: Failed, Party: p.id, Failure: thread.ID + ": " + err.Error()})
		if n.config.Strict && n.failure == nil {
			n.failure = err
		}
		if own != nil {
			own(thread, err)
		}
	}
}

// takeFailure returns the failure that the test has yet to see, once.
func (n *Network) takeFailure() error {
	failure := n.failure
	n.failure = nil
	return failure
}
