package engine

import (
	"cmp"
	"context"
	"errors"
	"log/slog"

	"github.com/parley-engine/parley/engine/internal/record"
)

// What changes no thread, such as the refusal of a message for an unknown one, is in no
// outbox. It is handed over once.

var errNoRoom = errors.New("too many are under way for this peer")

// deliverLoose hands over the work's loose parcels, and returns the first failure that it waits for.
func (w *work) deliverLoose(ctx context.Context) error {
	parcels, own := w.loose, w.notifies
	w.loose = nil
	return w.engine.afterCommit(ctx, func(ctx context.Context, e *Engine) (err error) {
		var waits []<-chan error
		for i := range parcels {
			if own || !e.config.Background && i == len(parcels)-1 {
				err = cmp.Or(err, e.handOverLoose(ctx, &parcels[i]))
				continue
			}
			over := e.handOverAside(ctx, parcels[i].Own())
			if e.config.Background && e.running.Load() != nil {
				continue
			}
			timer := e.config.Clock.Timer(e.patience())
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

func (e *Engine) handOverLoose(ctx context.Context, parcel *record.Parcel) error {
	bounded := e.until(ctx, e.config.Clock.Now().Add(e.config.Lease), errLeaseOver)
	defer bounded.stop()
	w := work{engine: e}
	return w.handOver(bounded, parcel)
}

// handOverAside does it on a goroutine of its own. Under [Config.Background] that may outlast
// the call, so there it needs room: without, a refusal is dropped and an event is waited for.
func (e *Engine) handOverAside(ctx context.Context, parcel *record.Parcel) <-chan error {
	over := make(chan error, 1)
	if !e.config.Background {
		go func() { over <- e.handOverLoose(ctx, parcel) }()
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
	switch room, run := e.looseRoom[wanted.lane], e.running.Load(); {
	case room.admit(wanted, e.now()):
		life, ended := context.WithoutCancel(ctx), func() {}
		if run != nil && run.enter() {
			life, ended = run.ctx, run.group.Done
		}
		go func() {
			defer ended()
			defer room.release(&wanted, false)
			report(e.handOverLoose(life, parcel))
		}()
	case parcel.Event != nil:
		report(e.handOverLoose(ctx, parcel))
	default:
		e.logFailure(ctx, slog.LevelWarn, "a refusal was dropped", wanted.key, errNoRoom)
		over <- nil
	}
	return over
}
