package step

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/ident"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// A step changes one thread, so a parent and its child speak by signals, which
// are committed with the step that sends them (rule 10).

const (
	maxChildren = 1024 // That a thread waits on at once.
	maxDepth    = 16   // Stops a protocol whose opening step starts the same protocol.
)

func (r *run) signal(s record.Signal) {
	s.ID, s.Self, s.From = r.env.NewID(), cmp.Or(s.Self, r.t.Key.Self), r.t.ID
	r.Signals = append(r.Signals, s)
}

// startChild is a handler's request for a child thread.
type startChild struct {
	id      string
	opening record.Opening
	seq     int64
}

func (in startChild) of(s record.Step) Input { in.seq = s.Seq; return in }

func (in startChild) apply(r *run) error {
	t, opening := r.t, in.opening
	opening.Parent, opening.Peer, opening.Depth = t.ID, cmp.Or(opening.Peer, t.Peer), t.Depth+1
	opening.Inherit(t)
	p, err := Start(opening).check(r.env)
	if err != nil {
		return err
	}
	if !ident.Valid(in.id) || t.Fold(in.id) == t.Key.ID {
		return BadName("ID", in.id)
	}
	if opening.Depth > maxDepth {
		return fail.State("child threads are nested more than %d deep", maxDepth)
	}
	if slices.ContainsFunc(t.Children, func(child record.Child) bool { return sameID(child.ID, in.id) }) {
		return fail.State("thread %s has a child %s already", plain.Quote(t.ID), plain.Quote(in.id))
	}
	if name := opening.First.Name; name != "" {
		if _, ok := p.Next(p.Initial, threads.EventSent, name); !ok {
			return fail.State("the role %s cannot begin by sending %s", p.Role, plain.Quote(name))
		}
	}
	if !opening.Detached {
		if len(t.Children) == maxChildren {
			return fail.State("thread %s has %d open children already", plain.Quote(t.ID), maxChildren)
		}
		t.Children = append(t.Children, record.Child{ID: in.id, Seq: in.seq})
	}
	r.signal(record.Signal{Kind: record.StartChild, To: in.id, Opening: &opening})
	return nil
}

// StartUnder is [Start] for a child that the host starts itself.
type StartUnder record.Opening

func (in StartUnder) apply(r *run) error {
	if !in.Detached {
		r.signal(record.Signal{Kind: record.AdoptChild, To: in.Parent})
	}
	return Start(in).apply(r)
}

// abandonChildren ends the children that were started in the matching steps.
func (r *run) abandonChildren(startedIn func(seq int64) bool) {
	r.t.Children = slices.DeleteFunc(r.t.Children, func(child record.Child) bool {
		if !startedIn(child.Seq) {
			return false
		}
		r.signal(record.Signal{Kind: record.AbandonChild, Self: child.Self, To: child.ID})
		return true
	})
}

func (r *run) tellParent() {
	t := r.t
	if t.Parent == "" {
		return
	}
	s := record.Signal{Kind: record.ChildEnded, To: t.Parent, Status: t.Status}
	if t.Status != threads.Completed {
		s.Cause = t.Cause
	}
	if !t.Ours {
		s.Peer = t.Peer
	}
	r.signal(s)
}

// Signal is an input from the thread's parent or child.
type Signal record.Signal

func (in Signal) apply(r *run) error {
	t := r.t
	if _, seen := r.markOf(in.ID); seen {
		r.noChange(threads.Duplicate)
		return nil
	}
	if t.Version == 0 && in.Kind != record.StartChild {
		r.noChange(threads.Ignored) // Purged, or a parent that is no thread of ours.
		return nil
	}
	var err error
	switch in.Kind {
	case record.StartChild:
		err = in.start(r)
	case record.AbandonChild:
		err = in.abandon(r)
	case record.AdoptChild:
		in.adopt(r)
	case record.ChildEnded:
		in.ended(r)
	}
	r.mark(in.ID, record.OurOther)
	return err
}

// ErrCannotStart marks the error of a child that can never start. Its parent must be told.
var ErrCannotStart = errors.New("the child thread cannot start")

func (in Signal) start(r *run) error {
	if in.Opening == nil || !r.blank() {
		return fmt.Errorf("%w: its id is in use", ErrCannotStart)
	}
	err := Start(*in.Opening).apply(r)
	if failure, ok := errors.AsType[*problem.Error](err); ok && lasting(failure) {
		return errors.Join(ErrCannotStart, err)
	}
	return err
}

// lasting reports whether trying again is in vain. It is not if a handler failed,
// or if this engine lacks a protocol that another replica has.
func lasting(failure *problem.Error) bool {
	if cause, ok := errors.AsType[*problem.Error](failure.Err); ok && cause.Shallow {
		return true // A handler asked for what cannot be done.
	}
	return failure.Shallow && failure.PropertyName != "Protocol"
}

// StartFailed returns what to tell the parent of a child whose start gave [ErrCannotStart].
func (in Signal) StartFailed(err error) Signal {
	cause := &threads.Cause{Code: "e.p.me", Text: plain.Line(plain.Cut(err.Error(), 1<<10))}
	if report, ok := errors.AsType[*problem.Report](err); ok {
		cause.Code = report.Code
	}
	return Signal{Kind: record.ChildEnded, ID: in.ID, Self: in.Self, From: in.To, To: in.From, Status: threads.Abandoned, Cause: cause}
}

func (in Signal) abandon(r *run) error {
	if t := r.t; !t.Status.Open() || !t.Ours || !sameID(t.Parent, in.From) {
		r.noChange(threads.Ignored)
		return nil
	}
	return r.raise(problem.New(problem.ParentUndone), reason{abandons: true})
}

// adopt makes a child that the host started belong to the newest step.
func (in Signal) adopt(r *run) {
	t := r.t
	if t.Status == threads.Completed || slices.ContainsFunc(t.Children, in.isFrom) {
		return
	}
	if t.Status != threads.Active || len(t.Children) == maxChildren {
		r.signal(record.Signal{Kind: record.AbandonChild, Self: in.Self, To: in.From})
		return
	}
	child := record.Child{ID: in.From}
	if in.Self != t.Key.Self {
		child.Self = in.Self
	}
	if last := t.Newest(); last != nil {
		child.Seq = last.Seq
	}
	t.Children = append(t.Children, child)
}

func (in Signal) ended(r *run) {
	t := r.t
	if in.Peer != "" && !sameParty(in.Peer, t.Peer) {
		r.noChange(threads.Ignored) // Anyone can put our thread's id in a pthid.
		return
	}
	if in.Status != threads.Reset { // One that is reset may begin again.
		t.Children = slices.DeleteFunc(t.Children, in.isFrom)
	}
	r.emit(threads.Event{Kind: threads.EventChildEnded, Child: &threads.Child{ID: in.From, Status: in.Status}, Cause: in.Cause})
}

func (in Signal) isFrom(child record.Child) bool { return child.ID == in.From }

func sameID(a, b string) bool { return ident.Fold(a) == ident.Fold(b) }
