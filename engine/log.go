package engine

import (
	"context"
	"log/slog"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/threads"
)

// logEvents logs problems at the level Info, and all else at Debug.
func (e *Engine) logEvents(ctx context.Context, events []threads.Event) {
	for i := range events {
		event, level := &events[i], slog.LevelDebug
		if event.Cause != nil {
			level = slog.LevelInfo
		}
		if !e.config.Logger.Enabled(ctx, level) {
			continue
		}
		attrs := []slog.Attr{
			text("self", event.Thread.Self), text("thread", event.Thread.ID), text("peer", event.Peer), text("name", event.Name),
			text("from", event.From), text("to", event.To), text("status", string(event.Status)),
		}
		if cause := event.Cause; cause != nil {
			attrs = append(attrs, text("code", string(cause.Code)), text("text", cause.Text), slog.Bool("remote", cause.Remote))
		}
		e.config.Logger.LogAttrs(ctx, level, string(event.Kind), attrs...)
	}
}

func (e *Engine) log(ctx context.Context, level slog.Level, what string, key threads.Key, err error) {
	e.config.Logger.LogAttrs(ctx, level, what, text("self", key.Self), text("thread", key.ID), text("error", err.Error()))
}

// logFailure tells the host of a failure that no caller gets.
func (e *Engine) logFailure(ctx context.Context, level slog.Level, what string, key threads.Key, err error) {
	e.log(ctx, level, what, key, err)
	if e.config.OnFailure != nil {
		_ = fail.Guard(func() error { // There is nobody left to tell of a panic.
			e.config.OnFailure(key, err)
			return nil
		})
	}
}

// noteFailedAttempt tells the host of an attempt at a delivery or job, which may have been the last.
func (e *Engine) noteFailedAttempt(ctx context.Context, l *lease, last bool, failure error) {
	level, what := slog.LevelWarn, "delivery failed"
	if l.lane == record.JobLane {
		what = "job failed"
	}
	if last {
		level = slog.LevelError
	}
	if last && e.watcher != nil {
		e.watcher.Undelivered(ctx, laneNames[l.lane])
	}
	e.logFailure(ctx, level, what, l.key, failure)
}

// text makes an attribute safe for a handler that quotes nothing. An empty one is left out.
func text(key, value string) slog.Attr {
	if value == "" {
		return slog.Attr{}
	}
	return slog.String(key, plain.Line(value))
}
