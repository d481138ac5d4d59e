package telemetry

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/metric"

	"github.com/parley-engine/parley/engine/internal/watch"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

type instruments struct {
	calls, commits, attempts, lateness    metric.Float64Histogram
	events, problems, undelivered, rounds metric.Int64Counter
	disputes, unconfirmed                 metric.Int64Counter
	behind                                metric.Float64Gauge
}

func newInstruments(meter metric.Meter) (instruments, error) {
	var failures []error
	seconds := func(name, what string, bounds ...float64) metric.Float64Histogram {
		h, err := meter.Float64Histogram(name, metric.WithDescription(what), metric.WithUnit("s"), metric.WithExplicitBucketBoundaries(bounds...))
		failures = append(failures, err)
		return h
	}
	counter := func(name, what string) metric.Int64Counter {
		c, err := meter.Int64Counter(name, metric.WithDescription(what))
		failures = append(failures, err)
		return c
	}
	brief := []float64{.0001, .001, .005, .025, .1, .5, 2.5, 10, 60}
	behind, err := meter.Float64Gauge("parley.run.behind", metric.WithDescription("How far behind Run is."), metric.WithUnit("s"))
	all := instruments{
		calls:       seconds("parley.call.duration", "Calls of the engine.", brief...),
		commits:     seconds("parley.commit.duration", "Commits to the store.", brief...),
		attempts:    seconds("parley.attempt.duration", "Attempts at a delivery or job.", brief...),
		lateness:    seconds("parley.lateness", "How long after its time due work began.", .01, .1, 1, 5, 15, 60, 300, 3600),
		events:      counter("parley.events", "Events of threads."),
		problems:    counter("parley.problems", "Errors and warnings, sent and received."),
		undelivered: counter("parley.undelivered", "Deliveries and jobs that ran out of attempts."),
		disputes:    counter("parley.disputes", "Threads that ended in a dispute."),
		unconfirmed: counter("parley.unconfirmed", "Times that a thread gave up resending what its peer never confirmed."),
		rounds:      counter("parley.run.rounds", "Searches for due work that the store answered."),
		behind:      behind,
	}
	if err := errors.Join(append(failures, err)...); err != nil {
		return instruments{}, err
	}
	// A series that first appears at 1 has not risen, so these, where the first counts, begin at 0.
	ctx := context.Background()
	all.rounds.Add(ctx, 0)
	all.disputes.Add(ctx, 0)
	all.unconfirmed.Add(ctx, 0)
	for _, kind := range []string{"message", "event", "signal", "job"} {
		all.undelivered.Add(ctx, 0, metric.WithAttributes(attribute.String("kind", kind)))
	}
	return all, nil
}

func (in *instruments) count(ctx context.Context, work watch.Work, outcome string, took time.Duration) {
	histogram, labels := in.commits, []attribute.KeyValue{attribute.String("outcome", outcome)}
	switch work.Kind {
	case watch.Call:
		histogram, labels = in.calls, append(labels, attribute.String("call", work.Name))
	case watch.Delivery, watch.Effect:
		histogram, labels = in.attempts, append(labels, attribute.String("kind", work.Name), attribute.String("effect", work.Effect))
	}
	histogram.Record(ctx, took.Seconds(), metric.WithAttributes(labels...))
}

func (in *instruments) Saw(ctx context.Context, events []threads.Event) {
	for i := range events {
		e := &events[i]
		protocol := attribute.String("protocol", string(e.Protocol)) // Only a registered one is ever a thread's.
		in.events.Add(ctx, 1, metric.WithAttributes(attribute.String("kind", string(e.Kind)), protocol))
		switch e.Kind {
		case threads.EventDisputed:
			in.disputes.Add(ctx, 1)
		case threads.EventUnconfirmed:
			in.unconfirmed.Add(ctx, 1)
		}
		if isProblem(e, events[:i]) {
			in.problems.Add(ctx, 1, metric.WithAttributes(
				attribute.String("descriptor", standardDescriptor(e.Cause.Code)), attribute.Bool("warning", e.Cause.Code.IsWarning()),
				attribute.Bool("remote", e.Cause.Remote), protocol,
			))
		}
	}
}

// isProblem reports whether an event tells of a report that no other event has told of.
// The earlier ones are those of the same step.
func isProblem(e *threads.Event, earlier []threads.Event) bool {
	if e.Cause == nil || e.Cause.Code == "" || e.Kind == threads.EventChildEnded || e.Kind == threads.EventParked {
		return false
	}
	sameReport := func(other threads.Event) bool { return other.Cause != nil && other.Cause.ReportID == e.Cause.ReportID }
	return e.Kind != threads.EventDisputed || !slices.ContainsFunc(earlier, sameReport)
}

// standard has the descriptors of DIDComm v2, each before its prefix.
var standard = []string{"trust.crypto", "trust", "xfer", "did", "msg", "me.res", "me", "req.time", "req", "legal"}

func standardDescriptor(code problem.Code) string {
	has := code.Descriptors()
	for _, descriptor := range standard {
		if wanted := strings.Split(descriptor, "."); len(has) >= len(wanted) && slices.Equal(has[:len(wanted)], wanted) {
			return descriptor
		}
	}
	return "other"
}

func (in *instruments) Late(ctx context.Context, by time.Duration) {
	in.lateness.Record(ctx, by.Seconds())
}

func (in *instruments) Undelivered(ctx context.Context, name string) {
	in.undelivered.Add(ctx, 1, metric.WithAttributes(attribute.String("kind", name)))
}

func (in *instruments) Round(ctx context.Context, behind time.Duration) {
	in.rounds.Add(ctx, 1)
	in.behind.Record(ctx, behind.Seconds())
}
