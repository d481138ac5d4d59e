package engine

import (
	"context"
	"maps"
	"slices"
	"sync/atomic"
	"time"
)

// slowAfter is how long a call lets one delivery hold up those of other kinds.
func (e *Engine) slowAfter() time.Duration { return min(e.config.Lease/64, 250*time.Millisecond) }

// deliverAll works off the leases in order, and those that signals and jobs add meanwhile.
// When one is slow, those for other routes go on without it.
func (op *operation) deliverAll(ctx context.Context) {
	var relays []*relay
	for alike := 0; len(op.leases) > 0; alike-- { // So many of the first are known to share a route.
		l, rest := &op.leases[0], op.leases[1:]
		elsewhere := func(other lease) bool { return other.route != l.route }
		for alike = max(alike, 1); alike < len(op.leases) && !elsewhere(op.leases[alike]); {
			alike++
		}
		if op.sweep != nil || alike == len(op.leases) {
			op.leases = rest
			op.deliver(ctx, l)
			continue
		}
		r := &relay{operation: operation{engine: op.engine, hung: maps.Clone(op.hung), stopping: op.stopping}}
		timer := op.engine.config.Clock.AfterFunc(op.engine.slowAfter(), r.taker(ctx, rest, l.route))
		op.leases = nil
		op.deliver(ctx, l)
		if timer.Stop(); !r.done.CompareAndSwap(nil, &notTaken) {
			relays, rest = append(relays, r), slices.DeleteFunc(slices.Clone(rest), elsewhere)
		}
		op.leases = append(rest, op.leases...)
	}
	for _, r := range relays {
		<-*r.done.Load()
		op.result.Sent, op.result.Events = join(op.result.Sent, r.result.Sent), join(op.result.Events, r.result.Events)
	}
}

// A relay takes over, on a goroutine of its own, the leases that wait behind a slow one.
type relay struct {
	operation
	// done is set by whichever comes first: the relay, which closes it at its end, or the slow lease.
	done atomic.Pointer[chan struct{}]
}

var notTaken chan struct{}

func (r *relay) taker(ctx context.Context, leases []lease, slow route) func() {
	return func() {
		done := make(chan struct{})
		if !r.done.CompareAndSwap(nil, &done) {
			return
		}
		r.leases = slices.DeleteFunc(slices.Clone(leases), func(l lease) bool { return l.route == slow })
		go func() { // A clock need not give its functions a goroutine.
			defer close(done)
			r.deliverAll(ctx)
		}()
	}
}
