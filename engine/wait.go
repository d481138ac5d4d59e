package engine

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/ident"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/threads"
)

// Wait returns a thread once it stands in one of the states, or has passed through one
// since the call began. With no states, it waits for the thread to end or be reset by
// an error. If that comes first while it waits for a state to which no late message
// leads, it returns the thread with an error that wraps [threads.ErrMovedOn].
//
// It sees this engine's commits at once. For those of others on the same store it looks
// at doubling intervals, from 10 ms up to a second or [Config.Poll], whichever is less.
// The context bounds the wait. If there is no such thread, the error wraps
// [threads.ErrNotFound].
func (e *Engine) Wait(ctx context.Context, thread threads.Key, states ...string) (Thread, error) {
	if err := e.outsideTx("Wait"); err != nil {
		return Thread{}, err
	}
	listening := folded(thread)
	woken, leave := e.waiters.join(listening)
	defer func() { leave() }()
	began := int64(-1) // The thread's Seq at the first look.
	for pause := 10 * time.Millisecond; ; pause *= 2 {
		pause = min(pause, time.Second, e.config.Poll)
		timer := e.config.Clock.Timer(pause) // Set first, so that no time passes unseen on a mock.
		view, over, err := e.look(ctx, thread, states, &began)
		if stored := folded(view.Key); !over && err == nil && stored != listening { // It was asked for by another of its names.
			leave()
			listening = stored
			woken, leave = e.waiters.join(listening)
		} else if !over && err == nil {
			select {
			case <-woken:
			case <-timer.C:
			case <-ctx.Done():
				err = fail.Translate(ctx.Err(), "cannot wait for thread "+plain.Quote(thread.ID))
			}
		}
		if timer.Stop(); over || err != nil {
			return view, err
		}
	}
}

// look returns the thread, and whether the wait for it is over.
func (e *Engine) look(ctx context.Context, key threads.Key, states []string, began *int64) (view Thread, over bool, err error) {
	ed := e.editor()
	defer ed.release()
	if err := ed.load(ctx, key); err != nil {
		return Thread{}, false, notFound(err, key)
	}
	if view, err = ed.view(ctx); err != nil {
		return view, false, notFound(err, key)
	}
	t := &ed.thread
	if *began < 0 {
		*began = t.Seq
	}
	if _, left, ok := t.LastVisit(states, record.CurrentVisit); ok && left > *began {
		return view, true, nil
	}
	if p, _ := e.env.Load().Protocols.Of(t); p != nil {
		if i := slices.IndexFunc(states, func(state string) bool { return p.State(state) == nil }); i >= 0 {
			return view, false, fail.Argument("states", states[i], "the role %s has no state %s", p.Role, plain.Quote(states[i]))
		}
		if t.Status == threads.Completed && !t.Silent() && slices.ContainsFunc(states, func(state string) bool { return p.Leads(t.State, state) }) {
			return view, false, nil // A late message may still lead there.
		}
	}
	if over = !t.Status.Open() || t.Status == threads.Reset && t.Cause != nil; over && len(states) > 0 {
		ended := fail.State("thread %s is %s in the state %s", plain.Quote(t.ID), t.Status, t.State)
		return view, true, fail.Also(ended, threads.ErrMovedOn)
	}
	return view, over, nil
}

// waiters are the calls of [Engine.Wait] under way, by their thread's key with its id folded.
type waiters struct {
	count atomic.Int32 // Spares a commit the lock while nobody waits.
	mu    sync.Mutex
	byKey map[threads.Key]map[chan struct{}]bool
}

func folded(key threads.Key) threads.Key { return threads.Key{Self: key.Self, ID: ident.Fold(key.ID)} }

func (ws *waiters) join(key threads.Key) (woken chan struct{}, leave func()) {
	woken = make(chan struct{}, 1)
	ws.mu.Lock()
	defer ws.mu.Unlock()
	if ws.byKey[key] == nil {
		ws.byKey[key] = map[chan struct{}]bool{}
	}
	ws.byKey[key][woken] = true
	ws.count.Add(1)
	return woken, func() {
		ws.mu.Lock()
		defer ws.mu.Unlock()
		if delete(ws.byKey[key], woken); len(ws.byKey[key]) == 0 {
			delete(ws.byKey, key)
		}
		ws.count.Add(-1)
	}
}

func (ws *waiters) wake(key threads.Key) {
	if ws.count.Load() == 0 {
		return
	}
	ws.mu.Lock()
	defer ws.mu.Unlock()
	for woken := range ws.byKey[folded(key)] {
		nudge(woken)
	}
}

// nudge signals on a channel with room for one, unless a signal is there already.
func nudge(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
