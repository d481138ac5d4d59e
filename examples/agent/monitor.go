package main

import (
	"context"
	"fmt"
	"log"
	"maps"
	"net/http"
	"slices"
	"sync"

	"github.com/parley-engine/parley/threads"
)

// remembered bounds the memory that tells a new event from one that comes again.
const remembered = 10_000

// A monitor logs and counts the engine's events since the process started.
type monitor struct {
	mu     sync.Mutex
	newest map[threads.Key]int64 // The Seq of each recent thread's last event.
	counts map[threads.EventKind]int
}

func newMonitor() *monitor {
	return &monitor{newest: map[threads.Key]int64{}, counts: map[threads.EventKind]int{}}
}

// observe is a listener. It hears of an event again whenever another listener fails.
func (m *monitor) observe(_ context.Context, event threads.Event) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	if event.Seq > 0 { // One without is not stored, and comes only once.
		if event.Seq <= m.newest[event.Thread] {
			return nil
		}
		if len(m.newest) == remembered {
			clear(m.newest)
		}
		m.newest[event.Thread] = event.Seq
	}
	m.counts[event.Kind]++
	log.Printf("%q: %s", event.Thread.ID, event)
	return nil
}

// ServeHTTP writes the counts in the text format of Prometheus. No label holds
// what a peer chose, such as a code or an id: there would be no end to the series.
func (m *monitor) ServeHTTP(w http.ResponseWriter, _ *http.Request) {
	m.mu.Lock()
	counts := maps.Clone(m.counts)
	m.mu.Unlock()

	w.Header().Set("Content-Type", "text/plain; version=0.0.4; charset=utf-8")
	fmt.Fprintln(w, "# HELP parley_events_total Events of the engine, by kind.")
	fmt.Fprintln(w, "# TYPE parley_events_total counter")
	for _, kind := range slices.Sorted(maps.Keys(counts)) {
		fmt.Fprintf(w, "parley_events_total{kind=%q} %d\n", kind, counts[kind])
	}
}
