package engine

import (
	"cmp"
	"context"
	"errors"
	"log/slog"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/threads"
)

// What changes no thread, such as the refusal of a message for an unknown one, is in no
// outbox. It is handed over once.

var errNoRoom = errors.New("too many are under way for this peer")

// deliverUnstored hands over the operation's unstored parcels, and returns the first failure that it waits for.
func (op *operation) deliverUnstored(ctx context.Context) error {
	parcels, own := op.unstored, op.notifies
	op.unstored = nil
	return op.engine.afterCommit(ctx, func(ctx context.Context, e *Engine) (err error) {
		var waits []<-chan error
		for i := range parcels {
			if own || !e.config.Background && i == len(parcels)-1 {
				err = cmp.Or(err, e.handOverUnstored(ctx, &parcels[i]))
				continue
			}
			over := e.handOverAside(ctx, parcels[i].Own())
			if e.config.Background && e.running.Load() != nil {
				continue
			}
			timer := e.config.Clock.Timer(e.slowAfter())
			select {
			case failure := <-over:
				err = cmp.Or(err, failure)
			case <-timer.C:
				waits = append(waits, over)
			}
			timer.Stop()
		}
		for i := 0; i < len(waits) && !e.config.Background; i++ {
			err = cmp.Or(err, <-waits[i])
		}
		return err
	})
}

func (e *Engine) handOverUnstored(ctx context.Context, parcel *record.Parcel) error {
	bounded := e.until(ctx, e.config.Clock.Now().Add(e.config.Lease), errLeaseOver)
	defer bounded.stop()
	op := operation{engine: e}
	return op.handOver(bounded, threads.Key{}, parcel)
}

// handOverAside does it on a goroutine of its own. Under [Config.Background] that may outlast
// the call, so there it needs room: without, a refusal is dropped and an event is waited for.
func (e *Engine) handOverAside(ctx context.Context, parcel *record.Parcel) <-chan error {
	over := make(chan error, 1)
	if !e.config.Background {
		go func() { over <- e.handOverUnstored(ctx, parcel) }()
		return over
	}
	wanted := share{route: route{lane: parcel.Lane()}}
	if m := parcel.Message; m != nil {
		wanted.peer, wanted.key, wanted.bytes = m.To, m.Thread, int64(len(m.Plaintext))
	} else if wanted.peer, wanted.key = parcel.Event.Peer, parcel.Event.Thread; parcel.Event.Message != nil {
		wanted.bytes = int64(len(parcel.Event.Message.Plaintext))
	}
	report := func(err error) {
		if err != nil {
			e.logFailure(ctx, slog.LevelWarn, "delivery failed", wanted.key, err)
		}
		over <- err
	}
	switch room, run := e.unstoredRoom[wanted.lane], e.running.Load(); {
	case room.admit(wanted, e.now()):
		life, ended := context.WithoutCancel(ctx), func() {}
		if run != nil && run.enter() {
			life, ended = run.ctx, run.group.Done
		}
		go func() {
			defer ended()
			defer room.release(&wanted, false)
			report(e.handOverUnstored(life, parcel))
		}()
	case parcel.Event != nil:
		report(e.handOverUnstored(ctx, parcel))
	default:
		e.logFailure(ctx, slog.LevelWarn, "a refusal was dropped", wanted.key, errNoRoom)
		over <- nil
	}
	return over
}
