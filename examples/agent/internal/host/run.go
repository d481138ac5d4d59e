package host

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"github.com/parley-engine/parley/threads"
)

// retention is how long a thread is kept after its last input, unless it has a deadline.
// For that long a replayed envelope is known as a duplicate.
const retention = 30 * 24 * time.Hour

// Run delivers messages and does what falls due, until ctx is done.
func (h *Host) Run(ctx context.Context) error {
	defer h.client.CloseIdleConnections()
	var tidying sync.WaitGroup
	defer tidying.Wait()
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	tidying.Go(func() {
		hourly := h.config.Clock.Ticker(time.Hour)
		defer hourly.Stop()
		for {
			select {
			case <-hourly.C:
				h.discardUndelivered(ctx)
			case <-ctx.Done():
				return
			}
		}
	})
	return h.Engine.Run(ctx)
}

// discardUndelivered drops old messages that ran out of attempts. The engine would
// keep their threads for good.
func (h *Host) discardUndelivered(ctx context.Context) {
	for thread, err := range h.Engine.List(ctx, threads.Filter{Undelivered: true}) {
		if err == nil && h.config.Clock.Since(thread.Updated) >= retention {
			_, err = h.Engine.Discard(ctx, thread.Key)
		}
		if err != nil {
			slog.Warn("cannot discard what was not delivered", "error", err)
		}
	}
}
