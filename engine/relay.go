package engine

import (
	"context"
	"maps"
	"slices"
	"sync/atomic"
	"time"
)

// patience is how long a call lets one delivery hold up those of other kinds.
func (e *Engine) patience() time.Duration { return min(e.config.Lease/64, 250*time.Millisecond) }

// deliverAll works off the leases in order, and those that signals and jobs add meanwhile.
// When one is slow, those for other routes go on without it.
func (w *work) deliverAll(ctx context.Context) {
	var relays []*relay
	for alike := 0; len(w.leases) > 0; alike-- { // So many of the first are known to share a route.
		l, rest := &w.leases[0], w.leases[1:]
		elsewhere := func(other lease) bool { return other.route != l.route }
		for alike = max(alike, 1); alike < len(w.leases) && !elsewhere(w.leases[alike]); {
			alike++
		}
		if w.sweep != nil || alike == len(w.leases) {
			w.leases = rest
			w.deliver(ctx, l)
			continue
		}
		r := &relay{work: work{engine: w.engine, hung: maps.Clone(w.hung), stopping: w.stopping}}
		timer := w.engine.config.Clock.AfterFunc(w.engine.patience(), r.taker(ctx, rest, l.route))
		w.leases = nil
		w.deliver(ctx, l)
		if timer.Stop(); !r.done.CompareAndSwap(nil, &notTaken) {
			relays, rest = append(relays, r), slices.DeleteFunc(slices.Clone(rest), elsewhere)
		}
		w.leases = append(rest, w.leases...)
	}
	for _, r := range relays {
		<-*r.done.Load()
		w.result.Sent, w.result.Events = join(w.result.Sent, r.result.Sent), join(w.result.Events, r.result.Events)
	}
}

// A relay takes over, on a goroutine of its own, the leases that wait behind a slow one.
type relay struct {
	work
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
