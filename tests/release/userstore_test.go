package release

import (
	"context"
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/tests/release/internal/mapstore"
	"github.com/parley-engine/parley/tests/release/internal/parcel"
	"github.com/parley-engine/parley/threads"
)

// A depot is today's engine on the user's store, with Run to do all its work. Each part
// that the taker gets is shelved by an effect.
type depot struct {
	t                  *testing.T
	eng                *engine.Engine
	clock              *parcel.Clock
	events             chan threads.Event
	shelved, unshelved chan string
}

func newDepot(t *testing.T) *depot {
	const plenty = 1000
	d := &depot{t, nil, parcel.NewClock(), make(chan threads.Event, plenty), make(chan string, plenty), make(chan string, plenty)}
	d.eng = must(engine.New(engine.Config{
		Store: new(mapstore.Store), Clock: d.clock, Background: true, Poll: 20 * time.Millisecond,
		OnFailure: func(key threads.Key, err error) {
			if t.Context().Err() == nil {
				t.Errorf("%v: %v", key, err)
			}
		},
		Transport: func(ctx context.Context, m threads.Outbound) error {
			_, err := d.eng.Receive(ctx, parcel.Arrival(m))
			return err
		},
		Listeners: []engine.Listener{func(_ context.Context, e threads.Event) error { d.events <- e; return nil }},
	}))
	shelve := engine.Effect[string]{
		Name: "shelve",
		Do:   func(_ context.Context, _ *engine.Job, sum string) error { d.shelved <- sum; return nil },
		Undo: func(_ context.Context, _ *engine.Job, sum string) error { d.unshelved <- sum; return nil },
	}
	must(0, errors.Join(
		engine.RegisterEffect(d.eng, shelve),
		parcel.Register(d.eng, func(step *engine.Step, part parcel.Part) error { return shelve.Ask(step, part.Sum()) }),
	))
	stopped := make(chan error)
	go func() { stopped <- d.eng.Run(t.Context()) }()
	t.Cleanup(func() { must(0, take(d, stopped)) })
	return d
}

func take[T any](d *depot, from <-chan T) (item T) {
	d.t.Helper()
	select {
	case item = <-from:
	case <-d.clock.After(time.Minute):
		d.t.Fatalf("waited in vain for a %T", item)
	}
	return item
}

func (d *depot) await(key threads.Key, state string) {
	d.t.Helper()
	for e := take(d, d.events); e.Thread != key || e.To != state; {
		e = take(d, d.events)
	}
}

func (d *depot) expect(what string, from <-chan string, want []string) {
	d.t.Helper()
	for i, sum := range want {
		if got := take(d, from); got != sum {
			d.t.Fatalf("%s %s as number %d; want %v", what, got, i, want)
		}
	}
}

// fill sends so many parts and closes the thread, and waits until they are shelved.
func (d *depot) fill(id string, parts int) {
	d.t.Helper()
	must(d.eng.Start(d.t.Context(), parcel.Opening(id)))
	for n := range parts {
		must(d.eng.Send(d.t.Context(), sender(id), engine.Draft{Name: "part", Body: parcel.NewPart(n + 1)}))
	}
	must(d.eng.Send(d.t.Context(), sender(id), engine.Draft{Name: "close"}))
	d.await(taker(id), "closed")
	d.expect("shelved", d.shelved, sums(parts))
}

func TestLargeBodiesAndEffectsRunOnTheUsersStore(t *testing.T) {
	t.Parallel()
	d := newDepot(t)
	d.fill("kept", 4)
	must(d.eng.Send(t.Context(), taker("kept"), engine.Draft{Name: "receipt"}))
	d.await(sender("kept"), "done")
	for _, key := range []threads.Key{sender("kept"), taker("kept")} {
		checkWhole(t, must(d.eng.Thread(t.Context(), key)), 4)
	}
}

func TestATimeoutUndoesEffectsOnTheUsersStore(t *testing.T) {
	t.Parallel()
	d := newDepot(t)
	d.fill("late", 4)
	// A call that was under way as the clock jumps would have outlived its lease.
	for _, key := range []threads.Key{sender("late"), taker("late")} {
		d.settle(key)
	}

	d.clock.Skip(parcel.Patience)

	newestFirst := sums(4)
	slices.Reverse(newestFirst)
	d.expect("unshelved", d.unshelved, newestFirst)
	if cause := must(d.eng.Thread(t.Context(), sender("late"))).Cause; cause == nil || !cause.Timeout {
		t.Errorf("the sender's cause is %+v; want a timeout", cause)
	}
}

// settle waits until a thread has nothing pending, of which no event tells.
func (d *depot) settle(key threads.Key) {
	d.t.Helper()
	tick := d.clock.Ticker(5 * time.Millisecond)
	defer tick.Stop()
	for end := d.clock.Now().Add(time.Minute); must(d.eng.Thread(d.t.Context(), key)).Pending > 0; <-tick.C {
		if d.clock.Now().After(end) {
			d.t.Fatalf("%v never settles", key)
		}
	}
}
