package durability

import (
	"context"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/tests/internal/stores"
	"github.com/parley-engine/parley/threads"
)

// odd is an id that must be stored exactly.
const odd = `it's "odd"; 100% \ 日本 🎓`

// bothRoles is one engine for both roles, whose messages the test delivers.
type bothRoles struct {
	*engine.Engine
	t *testing.T
}

func (d bothRoles) pass(res engine.Result, err error) {
	for _, m := range must(res, err).Sent {
		d.pass(d.Receive(d.t.Context(), inbound(m)))
	}
}

// play sends each message from whichever party's turn it is.
func (d bothRoles) play(id string, names ...string) {
	for _, name := range names {
		switch key := (threads.Key{Self: applicant, ID: id}); name {
		case "apply":
			d.pass(d.Start(d.t.Context(), apply(id)))
		case "request-payment", "decision":
			key.Self = college
			fallthrough
		default:
			d.pass(d.Send(d.t.Context(), key, engine.Draft{Name: name}))
		}
	}
}

func (d bothRoles) want(id string, status threads.Status, state string, count int) {
	d.t.Helper()
	_, ours := stored(d.t, d.Engine, applicant, id)
	if thread, theirs := stored(d.t, d.Engine, college, id); thread.Status != status || thread.State != state || len(ours) != count || !slices.Equal(ours, theirs) {
		d.t.Errorf("%s is %s in %s with %v, and the applicant has %v", id, thread.Status, thread.State, theirs, ours)
	}
}

// leave stores threads that wait in each of the ways that a thread can.
func leave(t *testing.T, store threads.Store) {
	ctx, n := t.Context(), 0
	newID := func() string { // UUIDs are stored in a form of their own.
		n++
		return fmt.Sprintf([]string{"id-%d", "0123abcd-0000-4000-8000-%012x"}[n%2], n)
	}
	config := engine.Config{Store: store, Clock: newClock(), NewID: newID}
	d := bothRoles{newEngine(config, nil), t}
	ofCollege := func(id string) threads.Key { return threads.Key{Self: college, ID: id} }

	d.play(odd, "apply", "letter", "submit", "request-payment", "payment")
	d.play("waiting", "apply", "submit", "request-payment")
	d.play("parked", "apply", "letter")
	d.pass(d.Report(ctx, ofCollege("parked"), problem.New("w.m.faint")))
	d.play("held", "apply")
	must(d.Send(ctx, threads.Key{Self: applicant, ID: "held"}, engine.Draft{Name: "letter"}))
	d.play("held", "submit")
	d.play("erring", "apply")
	for range 10 {
		d.pass(d.Report(ctx, ofCollege("erring"), problem.New("e.collecting.again")))
	}
	d.play("silent", "apply")
	d.pass(d.Report(ctx, ofCollege("silent"), problem.New(problem.MaxErrorsExceeded)))
	d.play("parent", "apply")
	child := apply("child")
	child.Parent = "parent"
	d.pass(d.Start(ctx, child))

	config.Transport = func(context.Context, threads.Outbound) error { return errInjected }
	config.Listeners = []engine.Listener{func(context.Context, threads.Event) error { return errInjected }}
	must(newEngine(config, nil).Start(ctx, apply("unsent")))
}

// finish takes each of those threads on, in a way that needs what was stored.
func finish(t *testing.T, store threads.Store) {
	ctx, now := t.Context(), newClock()
	d := bothRoles{newEngine(engine.Config{Store: store, Clock: now}, nil), t}
	ofApplicant := func(id string) threads.Key { return threads.Key{Self: applicant, ID: id} }
	toTheEnd := []string{"submit", "request-payment", "payment", "decision"}

	d.pass(d.Report(ctx, threads.Key{Self: college, ID: odd}, problem.New("e.collecting.more")))
	d.play(odd, toTheEnd...)
	d.want(odd, threads.Completed, "done", 6)

	parked, _ := stored(t, d.Engine, applicant, "parked")
	d.pass(d.Escalate(ctx, parked.Key, parked.Parked[0].ID, ""))
	d.play("parked", toTheEnd...)
	d.want("parked", threads.Completed, "done", 5)

	d.pass(d.Resend(ctx, ofApplicant("held")))
	d.play("held", toTheEnd[1:]...)
	d.want("held", threads.Completed, "done", 6)

	d.pass(d.Report(ctx, ofApplicant("erring"), problem.New("e.documents.once-more")))
	d.want("erring", threads.Silenced, "collecting", 0)

	for id, want := range map[string]threads.Outcome{"silent": threads.Duplicate, "new": threads.Ignored} {
		letter := must((&message.Message{ID: id, Thid: "silent", Type: spec.Protocol.Type("letter")}).Encode(message.Limits{}))
		if res := must(d.Receive(ctx, engine.Inbound{From: applicant, To: college, Plaintext: letter})); res.Outcome != want || len(res.Sent) > 0 {
			t.Errorf("the silenced thread gave %+v", res)
		}
	}

	d.pass(d.Report(ctx, ofApplicant("parent"), problem.New("e.p.withdrawn")))
	if child, _ := stored(t, d.Engine, applicant, "child"); child.Status != threads.Abandoned {
		t.Errorf("the child is %s", child.Status)
	}

	now.add(time.Second)
	res, err := d.Sweep(ctx)
	if d.pass(res, err); len(res.Events) != 1 {
		t.Errorf("the outbox had the events %v", res.Events)
	}
	d.play("unsent", toTheEnd...)
	d.want("unsent", threads.Completed, "done", 5)

	now.add(14*day - time.Second)
	d.pass(d.Sweep(ctx))
	d.want("waiting", threads.Reset, "start", 0)
}

func leaveAndClose(t *testing.T, url string) {
	store := must(stores.Open(t.Context(), url, false))
	leave(t, store)
	must(0, store.Close())
}

func TestAllOfAThreadSurvivesARestart(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, newURL func() string) {
		url := newURL()
		leaveAndClose(t, url)
		finish(t, open(t, url))
	})
}

func TestFormat1OpensAndItsThreadsFinish(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, newURL func() string) {
		finish(t, open(t, restoreFixture(t, "format1", newURL, func(url string) { leaveAndClose(t, url) })))
	})
}
