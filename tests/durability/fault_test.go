package durability

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

var errInjected = errors.New("injected fault")

// faulty fails its nth call. With lateAnswer, that call takes effect all the same.
type faulty struct {
	threads.Store
	n, calls   int
	lateAnswer bool
	failed     string
}

func (s *faulty) call(method string, do func() error) error {
	if s.calls++; s.calls != s.n {
		return do()
	}
	if s.failed = method; s.lateAnswer {
		_ = do() // Its answer is lost.
	}
	return errInjected
}

func (s *faulty) Load(ctx context.Context, key threads.Key, ids []string) (rec threads.Record, marks []threads.Mark, err error) {
	err = s.call("Load", func() (err error) { rec, marks, err = s.Store.Load(ctx, key, ids); return err })
	return rec, marks, err
}

func (s *faulty) Find(ctx context.Context, self, peer, id string) (key threads.Key, err error) {
	err = s.call("Find", func() (err error) { key, err = s.Store.Find(ctx, self, peer, id); return err })
	return key, err
}

func (s *faulty) Commit(ctx context.Context, change *threads.Change) error {
	return s.call("Commit", func() error { return s.Store.Commit(ctx, change) })
}

func (s *faulty) Claim(ctx context.Context, now, until time.Time, limit int) (claimed []threads.Record, next time.Time, err error) {
	err = s.call("Claim", func() (err error) { claimed, next, err = s.Store.Claim(ctx, now, until, limit); return err })
	return claimed, next, err
}

func (s *faulty) Outbox(ctx context.Context, key threads.Key, from int64, limit int) (items []threads.Item, err error) {
	err = s.call("Outbox", func() (err error) { items, err = s.Store.Outbox(ctx, key, from, limit); return err })
	return items, err
}

func (s *faulty) List(ctx context.Context, filter threads.Filter, after threads.Key, limit int) (records []threads.Record, err error) {
	err = s.call("List", func() (err error) { records, err = s.Store.List(ctx, filter, after, limit); return err })
	return records, err
}

func (s *faulty) Count(ctx context.Context, self, peer string) (n int, err error) {
	err = s.call("Count", func() (err error) { n, err = s.Store.Count(ctx, self, peer); return err })
	return n, err
}

func TestAFaultAtEachStoreCallInTurnIsMendedByRedelivery(t *testing.T) {
	t.Parallel()
	sweep := func(t *testing.T, store threads.Store) {
		methods, runs := map[string]bool{}, 0
		for _, lateAnswer := range []bool{false, true} {
			for n := 1; ; n++ {
				runs++
				s := &faulty{Store: store, n: n, lateAnswer: lateAnswer}
				if exchangeWithFault(t, s, fmt.Sprint("t", runs)); t.Failed() {
					t.Fatalf("call %d, to %s, with lateAnswer %v", n, s.failed, lateAnswer)
				} else if s.failed == "" {
					break
				}
				methods[s.failed] = true
			}
		}
		if len(methods) != 7 {
			t.Errorf("faults reached only %v", methods)
		}
		t.Logf("%d runs", runs)
	}
	t.Run("memory", func(t *testing.T) { sweep(t, threads.NewMemory()) })
	onEachDatabase(t, func(t *testing.T, newURL func() string) { sweep(t, open(t, newURL())) })
}

// exchangeWithFault runs an application that has a child, making each failed call again.
func exchangeWithFault(t *testing.T, store *faulty, id string) {
	ctx, now := t.Context(), newClock()
	var wire []threads.Outbound
	childEnded := map[int64]bool{}
	eng := selfDriving(engine.Config{
		Store: store, Clock: now,
		Transport: func(_ context.Context, m threads.Outbound) error { wire = append(wire, m); return nil },
		Listeners: []engine.Listener{func(_ context.Context, e threads.Event) error {
			if e.Kind == threads.EventChildEnded {
				childEnded[e.Seq] = true
			}
			return nil
		}},
	})
	again := func(call func() (engine.Result, error)) {
		_, err := call()
		if err == nil {
			return
		}
		if typed, ok := err.(*problem.Error); !ok || typed.Kind != problem.Unknown || !errors.Is(err, errInjected) { //nolint:errorlint // It must be the outermost.
			t.Errorf("got %#v", err)
		}
		// A local call whose commit went through is refused the second time.
		if _, err := call(); err != nil && (!store.lateAnswer || !errors.Is(err, problem.InvalidState)) {
			t.Error(err)
		}
	}

	parent, child := threads.Key{Self: applicant, ID: id}, threads.Key{Self: applicant, ID: id + "-child"}
	again(func() (engine.Result, error) { return eng.Start(ctx, apply(id)) })
	again(func() (engine.Result, error) {
		return eng.Start(ctx, engine.Opening{Protocol: spec.Protocol, Role: "college", Self: applicant, Peer: id, ID: child.ID, Parent: id})
	})
	again(func() (engine.Result, error) { return eng.Abandon(ctx, child, problem.New("e.p.legal")) })
	again(func() (engine.Result, error) {
		warning := `{"id":"w","type":"https://didcomm.org/report-problem/2.0/problem-report","ack":["` + id + `"],"body":{"code":"w.p.x",` +
			`"comment":"` + strings.Repeat("It is stored beside its thread. ", 100) + `"}}`
		return eng.Receive(ctx, engine.Inbound{From: college, To: applicant, Plaintext: []byte(warning)})
	})
	again(func() (_ engine.Result, err error) {
		_, err = eng.Thread(ctx, parent)
		return engine.Result{}, err
	})
	for range 3 {
		for ; len(wire) > 0; wire = wire[1:] {
			if m := wire[0]; m.To != id {
				again(func() (engine.Result, error) { return eng.Receive(ctx, inbound(m)) })
			}
		}
		now.add(time.Minute)
		again(func() (engine.Result, error) { return eng.Sweep(ctx) })
	}
	again(func() (_ engine.Result, err error) {
		for _, err = range eng.List(ctx, threads.Filter{Peer: id}) {
			break
		}
		return engine.Result{}, err
	})

	store.n = 0
	a, ours := stored(t, eng, applicant, parent.ID)
	b, theirs := stored(t, eng, college, parent.ID)
	if a.Status != threads.Completed || b.Status != threads.Completed || !slices.Equal(ours, theirs) || len(ours) != 6 ||
		a.Errors != 1 || b.Errors != 1 || a.Pending+b.Pending > 0 || len(a.Parked) != 1 || len(childEnded) != 1 {
		t.Errorf("the applicant has %+v, the college %+v, and the child ended %d times", a, b, len(childEnded))
	}
}

func TestACorruptRecordFailsOnlyItsOwnThread(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, newURL func() string) {
		ctx, store, now := t.Context(), open(t, newURL()), newClock()
		eng := newEngine(engine.Config{Store: store, Clock: now}, nil)
		for _, id := range []string{"a", "b", "c"} {
			must(eng.Start(ctx, apply(id)))
			must(eng.Send(ctx, threads.Key{Self: applicant, ID: id}, engine.Draft{Name: "submit", Expires: epoch.Add(day)}))
		}
		rec, _, err := store.Load(ctx, threads.Key{Self: applicant, ID: "b"}, nil)
		rec.Version, rec.Value = rec.Version+1, rec.Value[:len(rec.Value)/2]
		must(0, errors.Join(err, store.Commit(ctx, &threads.Change{Record: rec})))

		now.add(day)
		if res, err := eng.Sweep(ctx); len(res.Sent) != 2 || !errors.Is(err, problem.InvalidState) {
			t.Errorf("the sweep sent %d reports, with the error %v", len(res.Sent), err)
		}
		var listed []string
		for thread, err := range eng.List(ctx, threads.Filter{}) {
			listed = append(listed, fmt.Sprint(thread.Key.ID, " ", thread.Status, " ", err))
		}
		want := []string{"a reset <nil>", `b active invalid state: thread "b" is corrupt: its checksum is wrong`, "c reset <nil>"}
		if !slices.Equal(listed, want) {
			t.Errorf("listed %q", listed)
		}
	})
}

func TestALaterRetentionReachesThreadsStoredWithoutOne(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, newURL func() string) {
		ctx, store, now := t.Context(), open(t, newURL()), newClock()
		must(newEngine(engine.Config{Store: store, Clock: now}, nil).Start(ctx, apply("t")))
		eng := newEngine(engine.Config{Store: store, Clock: now, Retention: engine.Retention{Idle: day}}, nil)
		must(0, eng.ApplyRetention(ctx))
		for _, want := range []error{nil, threads.ErrNotFound} {
			now.add(day / 2)
			must(eng.Sweep(ctx))
			if _, err := eng.Thread(ctx, threads.Key{Self: applicant, ID: "t"}); !errors.Is(err, want) {
				t.Errorf("got %v, want %v", err, want)
			}
		}
	})
}
