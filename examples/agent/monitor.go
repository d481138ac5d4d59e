package main

import (
	"fmt"
	"net/http"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	otelprometheus "go.opentelemetry.io/otel/exporters/prometheus"
	"go.opentelemetry.io/otel/sdk/metric"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/engine/telemetry"
)

// newMetrics returns the engine's telemetry, and the page from which Prometheus reads it.
// For spans too, pass a provider of them in place of nil.
func newMetrics() (engine.Telemetry, http.Handler, error) {
	registry := prometheus.NewRegistry()
	exporter, err := otelprometheus.New(otelprometheus.WithRegisterer(registry), otelprometheus.WithoutScopeInfo(), otelprometheus.WithoutTargetInfo())
	if err != nil {
		return engine.Telemetry{}, nil, err
	}
	watch, err := telemetry.New(nil, metric.NewMeterProvider(metric.WithReader(exporter)))
	return watch, promhttp.HandlerFor(registry, promhttp.HandlerOpts{MaxRequestsInFlight: 4}), err
}

// serveHealth answers a probe. Being behind is no reason for a restart, so it leaves the status alone.
func (a *agent) serveHealth(w http.ResponseWriter, _ *http.Request) {
	health := a.Engine.Health()
	w.Header().Set("Content-Type", "application/json")
	if !health.Alive {
		w.WriteHeader(http.StatusServiceUnavailable)
	}
	fmt.Fprintf(w, `{"running": %t, "alive": %t, "behind_seconds": %.3f}`+"\n", health.Running, health.Alive, health.Behind.Seconds())
}
