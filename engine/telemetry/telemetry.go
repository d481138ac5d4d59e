// Package telemetry reports what an engine does to OpenTelemetry, as spans and metrics.
// docs/operating.md lists them.
//
// A span may carry the id of a thread. No label of a metric takes a value that a peer
// chooses, so a peer cannot make series without end.
package telemetry

import (
	"go.opentelemetry.io/otel/metric"
	metricnoop "go.opentelemetry.io/otel/metric/noop"
	"go.opentelemetry.io/otel/trace"
	tracenoop "go.opentelemetry.io/otel/trace/noop"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/engine/internal/watch"
	"github.com/parley-engine/parley/internal/fail"
)

const scope = "github.com/parley-engine/parley/engine/telemetry"

type watcher struct {
	tracer trace.Tracer
	instruments
}

// New returns the value for [engine.Config.Telemetry]. Either provider may be nil, for no
// spans or no metrics. Several engines may share it.
func New(traces trace.TracerProvider, metrics metric.MeterProvider) (engine.Telemetry, error) {
	if traces == nil {
		traces = tracenoop.NewTracerProvider()
	}
	if metrics == nil {
		metrics = metricnoop.NewMeterProvider()
	}
	instruments, err := newInstruments(metrics.Meter(scope))
	if err != nil {
		return engine.Telemetry{}, fail.Translate(err, "cannot make the engine's metrics")
	}
	return engine.Telemetry(watch.Hide(&watcher{traces.Tracer(scope), instruments})), nil
}
