package engine

import (
	"context"
	"strings"
	"sync"
	"time"

	"golang.org/x/sync/singleflight"

	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/threads"
)

// crowded reports whether a peer has as many open threads as it may.
func (e *Engine) crowded(ctx context.Context, self, peer string) (bool, error) {
	open, err := e.store.count(ctx, self, peer)
	return open >= e.config.MaxThreadsPerPeer, fail.Translate(err, "cannot count the sender's threads")
}

// quotas hold peers to [Config.MaxBytesPerPeer]. No store keeps such a sum, and reading all of
// a peer's threads is dear. So the engine adds up the large messages that it takes, and reads
// the threads only when that comes near the limit.
type quotas struct {
	mu       sync.Mutex
	byParty  map[party]*quota
	counting singleflight.Group
}

type quota struct {
	held  int64     // As last counted.
	since int64     // Taken since then.
	at    time.Time // Of that count, or zero.
}

// maxQuotas is how many peers are remembered. The lightest makes way for another.
const maxQuotas = 1024

// hasRoom reports whether a peer's open threads may hold so many bytes more, and notes them if so.
func (e *Engine) hasRoom(ctx context.Context, who party, bytes int64) (bool, error) {
	// Other engines take messages too, so no count is relied on for more than an eighth of the limit.
	if fits, sure := e.take(who, bytes, e.config.MaxBytesPerPeer/8); fits || sure {
		return fits, nil
	}
	if err := e.awaitCount(ctx, who); err != nil {
		return false, err
	}
	fits, _ := e.take(who, bytes, e.config.MaxBytesPerPeer)
	return fits, nil
}

// take notes the bytes if they fit, and keep what was taken since the last count within so
// many. If not, it reports whether a new count would be wasted.
func (e *Engine) take(who party, bytes, uncounted int64) (fits, sure bool) {
	e.quotas.mu.Lock()
	defer e.quotas.mu.Unlock()
	q, most := e.quotaOf(who), e.config.MaxBytesPerPeer
	if fits = q.held+q.since+bytes <= most && q.since+bytes <= uncounted; fits {
		q.since += bytes
	}
	return fits, q.since == 0 && q.held+bytes > most && !q.at.IsZero() && e.now().Sub(q.at).Abs() < e.config.Poll
}

func (e *Engine) quotaOf(who party) *quota {
	qs := &e.quotas
	if q := qs.byParty[who]; q != nil {
		return q
	}
	if qs.byParty == nil {
		qs.byParty = map[party]*quota{}
	}
	if len(qs.byParty) == maxQuotas {
		var lightest party
		for other, q := range qs.byParty {
			if least := qs.byParty[lightest]; least == nil || q.held+q.since < least.held+least.since {
				lightest = other
			}
		}
		delete(qs.byParty, lightest)
	}
	q := new(quota)
	qs.byParty[party{strings.Clone(who.self), strings.Clone(who.peer)}] = q
	return q
}

// awaitCount has a peer's bytes counted. Callers share a count, so it outlasts any that gives up.
func (e *Engine) awaitCount(ctx context.Context, who party) error {
	if e.tx != nil {
		return e.recount(ctx, who)
	}
	select {
	case counted := <-e.quotas.counting.DoChan(who.self+"\x00"+who.peer, func() (any, error) { return nil, e.recount(context.WithoutCancel(ctx), who) }):
		return counted.Err
	case <-ctx.Done():
		return fail.Translate(ctx.Err(), "cannot count the sender's bytes")
	}
}

func (e *Engine) recount(ctx context.Context, who party) error {
	ed := e.editor()
	defer ed.release()
	var held int64
	for _, status := range []threads.Status{threads.Active, threads.Reset} {
		for rec, err := range e.records(ctx, threads.Filter{Self: who.self, Peer: who.peer, Status: status}) {
			if err != nil {
				return err
			}
			if held += int64(len(rec.Value)); ed.open(&rec) == nil {
				held += ed.thread.Large.Size() + ed.thread.Queued() - ed.thread.Large.Parcels
			}
		}
	}
	e.quotas.mu.Lock()
	defer e.quotas.mu.Unlock()
	*e.quotaOf(who) = quota{held: held, at: e.now()}
	return nil
}
