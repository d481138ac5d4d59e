package telemetry

import (
	"cmp"
	"context"
	"errors"
	"strings"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/codes"
	"go.opentelemetry.io/otel/propagation"
	"go.opentelemetry.io/otel/trace"

	"github.com/parley-engine/parley/engine/internal/watch"
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/threads"
)

func (w *watcher) Begin(ctx context.Context, work watch.Work) (context.Context, func(watch.Ending)) {
	var options []trace.SpanStartOption
	if work.Link != "" {
		made := propagation.TraceContext{}.Extract(context.Background(), propagation.MapCarrier{linkHeader: work.Link})
		options = append(options, trace.WithLinks(trace.LinkFromContext(made)))
	}
	name := strings.Join(strings.Fields("parley "+string(work.Kind)+" "+work.Name+" "+work.Effect), " ")
	ctx, span := w.tracer.Start(ctx, name, options...)
	return ctx, func(end watch.Ending) {
		outcome := outcomeOf(work.Kind, end)
		w.count(ctx, work, outcome, end.Took)
		span.SetAttributes(attribute.String("parley.outcome", outcome))
		if id := cmp.Or(end.Thread.ID, work.Thread.ID); id != "" {
			span.SetAttributes(attribute.String("parley.thread", plain.Line(plain.Cut(id, 128))))
		}
		if outcome == failed {
			kind, _ := fail.Split(end.Err) // Its text may quote a message, and is for the log.
			span.SetAttributes(attribute.String("error.type", string(kind)))
			span.SetStatus(codes.Error, string(kind))
		}
		span.End()
	}
}

// linkHeader is the W3C header in whose form a link is stored.
const linkHeader = "traceparent"

func (*watcher) Link(ctx context.Context) string {
	if !trace.SpanContextFromContext(ctx).IsSampled() {
		return ""
	}
	carrier := propagation.MapCarrier{}
	propagation.TraceContext{}.Inject(ctx, carrier)
	return carrier[linkHeader]
}

const failed = "failed"

func outcomeOf(kind watch.Kind, end watch.Ending) string {
	switch {
	case kind == watch.Commit && errors.Is(end.Err, threads.ErrConflict):
		return "conflict"
	case end.Err != nil:
		return failed
	}
	return cmp.Or(string(end.Outcome), "ok")
}
