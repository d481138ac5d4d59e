package durability

import (
	"encoding/json"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/parley-engine/parley/tests/internal/stores"
	"github.com/parley-engine/parley/threads"
)

// leaveMarket stores every leftover. The inventory has the threads, and the messages and
// events that were committed and not delivered, as the calls returned them.
func leaveMarket(t *testing.T, url string) inventory {
	store := must(stores.Open(t.Context(), url, false))
	m := newMarket(t, store, "0123abcd")
	for _, l := range leftovers {
		l.leave(m, l.id)
		m.outage, m.jobOutage = nil, nil
	}
	inv := takeInventory(m)
	inv.addTraffic(traffic{
		slices.DeleteFunc(m.committed.messages, func(sent threads.Outbound) bool {
			return slices.ContainsFunc(m.delivered.messages, func(other threads.Outbound) bool { return other.ID == sent.ID })
		}),
		slices.DeleteFunc(m.committed.events, func(e threads.Event) bool {
			return slices.ContainsFunc(m.delivered.events, func(other threads.Event) bool { return other.ID() == e.ID() })
		}),
	})
	for what, key := range m.jobKeys {
		inv[jobKeyEntry+what] = key
	}
	must(0, store.Close())
	return inv
}

// finishMarket holds a store to the inventory of the engine that left it, and finishes each thread.
func finishMarket(t *testing.T, store threads.Store, left inventory) {
	ctx, m := t.Context(), newMarket(t, store, "4567cdef")
	found := takeInventory(m)
	for _, kind := range []string{"thread", "pending"} {
		left.check(t, kind, found)
		if got, want := len(found.names(kind)), len(left.names(kind)); got != want {
			t.Errorf("there are %d entries of the kind %s; want %d", got, kind, want)
		}
	}
	for name, key := range left {
		if what, ok := strings.CutPrefix(name, jobKeyEntry); ok {
			m.jobKeys[what] = key.(string)
		}
	}

	m.clock.add(2 * time.Minute)
	m.did(m.eng.Sweep(ctx))
	m.did(m.eng.Redeliver(ctx, ofBuyer("undelivered")))
	m.did(m.eng.Redeliver(ctx, ofShop("job-set-aside")))
	delivered := inventory{}
	delivered.addTraffic(m.delivered)
	left.check(t, "message", delivered)
	left.check(t, "event", delivered)
	m.arriveAt(m.eng)

	for _, l := range leftovers {
		l.finish(m, l.id)
	}
	for thread, err := range m.eng.List(ctx, threads.Filter{}) {
		if must(thread, err).Status == threads.Active || thread.Pending+len(thread.Held)+len(thread.Parked) > 0 {
			t.Errorf("%v is left %s, with %d deliveries, %d held messages and %d parked warnings",
				thread.Key, thread.Status, thread.Pending, len(thread.Held), len(thread.Parked))
		}
	}
}

func TestJobsFamiliesAndDeliveriesSurviveARestart(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, newURL func() string) {
		url := newURL()
		left := leaveMarket(t, url)
		finishMarket(t, open(t, url), left)
	})
}

// The fixtures were written by commit b0183f5, with the files of this package added to it:
//
//	go test ./tests/durability -run TestFormat2 -write-fixtures
func TestFormat2OpensAndItsThreadsFinish(t *testing.T) {
	const inventoryFile = "testdata/format2.json"
	onEachDatabase(t, func(t *testing.T, newURL func() string) {
		store := open(t, restoreFixture(t, "format2", newURL, func(url string) {
			left := leaveMarket(t, url)
			written := must(stores.Open(t.Context(), url, false))
			requireFormat2(t, written)
			must(0, written.Close())
			writeIfMissing(inventoryFile, left.encode)
		}))
		requireFormat2(t, store)
		var left inventory
		must(0, json.Unmarshal(must(os.ReadFile(inventoryFile)), &left))
		finishMarket(t, store, left)
	})
}

// requireFormat2 looks at the stored bytes. Each record must be of format 2, and each lane
// of the outbox must have an item somewhere.
func requireFormat2(t *testing.T, store threads.Store) {
	t.Helper()
	const plenty, laneShift = 1000, 48
	unused := []string{"messages", "events", "signals", "undelivered", "jobs", "large texts"}
	for _, record := range must(store.List(t.Context(), threads.Filter{}, threads.Key{}, plenty)) {
		if record.Value[0] != 2 {
			t.Fatalf("%v is stored in format %d", record.Key, record.Value[0])
		}
		for _, item := range must(store.Outbox(t.Context(), record.Key, 0, plenty)) {
			unused[item.Seq>>laneShift] = ""
		}
	}
	if strings.Join(unused, "") != "" {
		t.Fatalf("no outbox has an item in the lanes %q", unused)
	}
}
