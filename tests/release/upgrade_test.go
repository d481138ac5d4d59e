package release

import (
	"bytes"
	"encoding/json"
	"slices"
	"testing"

	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/tests/release/internal/parcel"
	"github.com/parley-engine/parley/tests/release/internal/remote"
	"github.com/parley-engine/parley/threads"
)

// A leftover has the released engine leave a thread under an id, and returns how today's goes on with it.
type leftover func(old version, id string) func(now version)

func TestWhatTheReleaseStoredOpensAndFinishes(t *testing.T) {
	// The later ones put the clock forward.
	leftovers := []struct {
		id    string
		leave leftover
	}{{"trail", largeTrail}, {"held", heldParts}, {"set-aside", setAside}, {"pending", pendingParts}, {"waiting", deadline}}
	onEachDatabase(t, func(t *testing.T, r release, newURL func() string) {
		url := newURL()
		old := r.engine(t, url)
		var sequels []func(version)
		for _, l := range leftovers {
			sequels = append(sequels, l.leave(old, l.id))
		}
		before := old.list()
		old.stop()

		now := today(t, url)
		checkSame(t, "threads", now.list(), before)
		for _, sequel := range sequels {
			sequel(now)
		}
		for _, thread := range now.list() {
			if thread.Pending > 0 || len(thread.Held) > 0 {
				t.Errorf("%v is left with %d deliveries and %d held messages", thread.Key, thread.Pending, len(thread.Held))
			}
		}
	})
}

// checkSame compares by JSON, and shows only where two items part, since they are large.
func checkSame[T any](t *testing.T, what string, got, want []T) {
	t.Helper()
	if len(got) != len(want) || len(want) == 0 {
		t.Fatalf("there are %d %s; want %d, and at least one", len(got), what, len(want))
	}
	for i := range want {
		a, b := must(json.Marshal(got[i])), must(json.Marshal(want[i]))
		if bytes.Equal(a, b) {
			continue
		}
		at := 0
		for at < min(len(a), len(b)) && a[at] == b[at] {
			at++
		}
		at = max(at-60, 0)
		t.Errorf("of the %s, number %d has\n%.160s\nwant\n%.160s", what, i, a[at:], b[at:])
	}
}

func largeTrail(old version, id string) func(version) {
	sent, _ := old.open(id, 3, "")
	old.pass(threads.Applied, sent...)
	return func(now version) {
		// For the second time, today's engine has rewritten the thread in its own format.
		for range 2 {
			again := now.do(remote.Order{Call: remote.Resend, Thread: sender(id)}).Posted
			checkSame(now.t, "parts sent again", partsOf(again), partsOf(sent))
		}
		now.pass(threads.Duplicate, sent...)
		now.pass(threads.Applied, now.do(remote.Order{Call: remote.Reject, Thread: taker(id)}).Posted...)
		now.finish(id, 2)
	}
}

// partsOf returns the id and checksum of each part, since a copy's other headers differ.
func partsOf(messages []threads.Outbound) (parts []string) {
	for _, m := range messages {
		if m.Type.Name() == "part" {
			var part parcel.Part
			must(0, must(message.Decode(m.Plaintext, message.Limits{})).Body.Decode(&part))
			parts = append(parts, m.ID+" "+part.Sum())
		}
	}
	return parts
}

func heldParts(old version, id string) func(version) {
	sent, _ := old.open(id, 3, "")
	old.pass(threads.Applied, sent[0])
	old.pass(threads.Held, sent[2:]...)
	return func(now version) {
		now.pass(threads.Applied, sent[1])
		now.finish(id, 3)
	}
}

func setAside(old version, id string) func(version) {
	return undelivered(old, id, remote.Lasting, remote.Order{Call: remote.Redeliver, Thread: sender(id)})
}

func pendingParts(old version, id string) func(version) {
	return undelivered(old, id, remote.Passing, remote.Order{Call: remote.Sweep, Skip: 2 * remote.Backoff})
}

func undelivered(old version, id string, outage remote.Outage, remedy remote.Order) func(version) {
	sent, events := old.open(id, 2, outage)
	return func(now version) {
		delivered := now.do(remedy)
		checkSame(now.t, id+" messages", delivered.Posted, sent)
		checkSame(now.t, id+" events", delivered.Heard, events)
		now.pass(threads.Applied, delivered.Posted...)
		now.finish(id, 2)
	}
}

func deadline(old version, id string) func(version) {
	old.open(id, 0, "")
	old.send(sender(id), "close")
	return func(now version) {
		heard := now.do(remote.Order{Call: remote.Sweep, Skip: parcel.Patience}).Heard
		if !slices.ContainsFunc(heard, func(e threads.Event) bool { return e.Thread == sender(id) && e.Cause != nil && e.Cause.Timeout }) {
			now.t.Errorf("the deadline gave the events %v, and no timeout", heard)
		}
	}
}
