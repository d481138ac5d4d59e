package engine

import (
	"context"
	"time"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/engine/internal/watch"
	"github.com/parley-engine/parley/threads"
)

// Telemetry is told of all that an engine does. Package engine/telemetry makes one.
// The zero value is off.
type Telemetry watch.Handle

// A span is work under way. Without [Config.Telemetry] it is empty, and costs nothing.
type span struct {
	engine *Engine
	began  time.Time
	finish func(watch.Ending)
}

func (e *Engine) begin(ctx context.Context, work watch.Work) (context.Context, span) {
	if e.watcher == nil {
		return ctx, span{}
	}
	ctx, finish := e.watcher.Begin(ctx, work)
	return ctx, span{e, e.config.Clock.Now(), finish}
}

func (e *Engine) beginCall(ctx context.Context, name string, thread threads.Key) (context.Context, span) {
	return e.begin(ctx, watch.Work{Kind: watch.Call, Name: name, Thread: thread})
}

// end returns err.
func (s span) end(err error) error {
	_, err = s.endCall(Result{}, err)
	return err
}

// endCall returns what it is given.
func (s span) endCall(res Result, err error) (Result, error) {
	if s.finish != nil {
		s.finish(watch.Ending{Thread: res.Thread, Outcome: res.Outcome, Err: err, Took: s.engine.config.Clock.Since(s.began)})
	}
	return res, err
}

// link returns what a delivery or job keeps, so that its span can point to the call that made it.
func (e *Engine) link(ctx context.Context) string {
	if e.watcher == nil {
		return ""
	}
	return e.watcher.Link(ctx)
}

var laneNames = [...]string{
	record.Messages: "message", record.Events: "event", record.Signals: "signal", record.Undelivered: "unreadable", record.JobLane: "job",
}
