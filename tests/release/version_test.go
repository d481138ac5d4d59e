package release

import (
	"path/filepath"
	"slices"
	"sync"
	"testing"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/internal/pgtest"
	"github.com/parley-engine/parley/tests/internal/stores"
	"github.com/parley-engine/parley/tests/release/internal/parcel"
	"github.com/parley-engine/parley/tests/release/internal/remote"
	"github.com/parley-engine/parley/threads"
)

// onEachDatabase runs a test for each release and kind of database, with a function that
// gives the URL of a new one.
func onEachDatabase(t *testing.T, test func(t *testing.T, r release, newURL func() string)) {
	onEachRelease(t, func(t *testing.T, r release) {
		t.Run("sqlite", func(t *testing.T) { test(t, r, func() string { return newFile(t) }) })
		t.Run("postgres", func(t *testing.T) {
			server := pgtest.Start(t)
			test(t, r, func() string { return server.NewDatabase(t) })
		})
	})
}

func newFile(t *testing.T) string { return "sqlite:" + filepath.Join(t.TempDir(), "threads.db") }

// A version is an engine of any version that plays both parties.
type version struct {
	t    *testing.T
	try  func(remote.Order) remote.Answer
	stop func()
}

func today(t *testing.T, url string) version {
	t.Helper()
	store, err := stores.Open(t.Context(), url, false)
	if err != nil {
		t.Fatal(err)
	}
	agent, stop := must(remote.NewAgent(store)), sync.OnceFunc(func() { must(0, store.Close()) })
	t.Cleanup(stop)
	return version{t, func(o remote.Order) remote.Answer { return agent.Obey(t.Context(), o) }, stop}
}

// tryEngine starts the released engine, and returns what came of opening the store.
func (r release) tryEngine(t *testing.T, url string) (version, remote.Answer) {
	t.Helper()
	p := start[remote.Order, remote.Answer](t, r.program(t, "serve"), url)
	return version{t, p.ask, p.stop}, p.read()
}

func (r release) engine(t *testing.T, url string) version {
	t.Helper()
	v, opened := r.tryEngine(t, url)
	if opened.Error != "" {
		t.Fatal(opened.Error)
	}
	return v
}

func sender(id string) threads.Key { return threads.Key{Self: parcel.Sender, ID: id} }
func taker(id string) threads.Key  { return threads.Key{Self: parcel.Taker, ID: id} }

// do is try for an order that must succeed.
func (v version) do(o remote.Order) remote.Answer {
	v.t.Helper()
	answer := v.try(o)
	if answer.Error != "" {
		v.t.Fatalf("%s on %v: %s", o.Call, o.Thread, answer.Error)
	}
	return answer
}

// open starts a thread and sends so many parts. It returns the messages and events that it committed.
func (v version) open(id string, parts int, outage remote.Outage) (sent []threads.Outbound, events []threads.Event) {
	v.t.Helper()
	for n, call := 0, remote.Start; n <= parts; n, call = n+1, remote.Send {
		answer := v.do(remote.Order{Call: call, Thread: sender(id), Name: "part", Part: n, Outage: outage})
		sent, events = append(sent, answer.Sent...), append(events, answer.Events...)
	}
	return sent, events
}

func (v version) send(from threads.Key, name string) []threads.Outbound {
	v.t.Helper()
	return v.do(remote.Order{Call: remote.Send, Thread: from, Name: name}).Posted
}

// pass hands messages to their recipient, and checks the outcome of each.
func (v version) pass(want threads.Outcome, messages ...threads.Outbound) {
	v.t.Helper()
	for _, m := range messages {
		if got := v.do(remote.Order{Call: remote.Receive, Message: m}).Outcome; got != want {
			v.t.Fatalf("%s on %s is %s; want %s", m.Type.Name(), m.Thread.ID, got, want)
		}
	}
}

func (v version) list() []engine.Thread {
	v.t.Helper()
	return v.do(remote.Order{Call: remote.List}).Threads
}

// finish closes a thread, and checks that both parties complete it with the first so many parts.
func (v version) finish(id string, parts int) {
	v.t.Helper()
	v.pass(threads.Applied, v.send(sender(id), "close")...)
	v.pass(threads.Applied, v.send(taker(id), "receipt")...)
	both := slices.DeleteFunc(v.list(), func(thread engine.Thread) bool { return thread.Key.ID != id })
	if len(both) != 2 {
		v.t.Fatalf("%d parties have %s", len(both), id)
	}
	for _, thread := range both {
		checkWhole(v.t, thread, parts)
	}
}

func sums(parts int) (all []string) {
	for n := range parts {
		all = append(all, parcel.NewPart(n+1).Sum())
	}
	return all
}

func checkWhole(t *testing.T, thread engine.Thread, parts int) {
	t.Helper()
	got, want := must(engine.Data[parcel.Sums](thread)).Parts, sums(parts)
	if thread.Status != threads.Completed || !slices.Equal(got, want) {
		t.Errorf("%v is %s with the parts %v; want completed with %v", thread.Key, thread.Status, got, want)
	}
}
