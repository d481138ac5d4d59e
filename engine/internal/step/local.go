package step

import (
	"cmp"
	"strings"
	"time"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/ident"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// Start begins a thread, or one that was reset again.
type Start record.Opening

func (in Start) apply(r *run) error {
	t := r.t
	p, err := in.check(r.env)
	if err != nil {
		return err
	}
	switch again := t.Status == threads.Reset && (r.p != nil && p.Identity == r.p.Identity && p.Role == r.p.Role || !t.Begun) && (in.Peer == "" || sameParty(in.Peer, t.Peer)); {
	case r.blank():
		if t.Peer, t.Dialect, r.opens = in.Peer, cmp.Or(in.Dialect, p.Dialect), true; t.Version == 0 {
			t.Key.ID = t.Fold(t.ID)
		}
	case !t.Begun && !t.Status.Open():
		return movedOn("the peer has ended thread %s before it began", plain.Quote(t.ID))
	case !again:
		return taken("thread %s exists already, and is %s", plain.Quote(t.ID), t.Status)
	}
	if r.bind(p); !t.Status.Open() {
		return r.mustBeOpen()
	}
	t.Begun = true
	if in.Parent != "" {
		t.Parent, t.Pthid, t.Ours, t.Depth = in.Parent, in.Pthid, true, in.Depth
	}
	if in.Identity != "" && in.Identity != t.Key.Self {
		t.Identity, r.Rekeyed = in.Identity, true
	}
	if in.First.Name != "" {
		return Send(in.First).apply(r)
	}
	t.Status, r.status = threads.Active, threads.Active
	r.startWait(time.Time{})
	return nil
}

// check returns the role to start, if the opening is one that it allows.
func (in Start) check(env *Env) (*Protocol, error) {
	p, err := env.Protocols.Find(in.Protocol, in.Role)
	switch {
	case err != nil:
		return nil, err
	case !in.Dialect.Valid():
		return nil, fail.Argument("Dialect", string(in.Dialect), "unknown dialect %s", plain.Quote(string(in.Dialect)))
	case in.Peer != "" && !ident.Valid(in.Peer):
		return nil, BadName("Peer", in.Peer)
	}
	return p, nil
}

func taken(format string, args ...any) error {
	err := fail.State(format, args...)
	err.Err = threads.ErrIDTaken
	return err
}

// BadName is the error for an id or identity that [ident.Valid] refuses.
func BadName(field, value string) error {
	return fail.Argument(field, value, "%s is %s; want from 1 byte to 8 KiB of UTF-8 without NUL", field, plain.Quote(value))
}

// Send sends a message of the protocol.
type Send record.Draft

func (in Send) apply(r *run) error {
	t := r.t
	if r.p == nil {
		if p := r.env.Protocols.sending(in.Name); p != nil {
			r.bind(p)
		}
	}
	if mark, used := r.markOf(in.ID); used && (mark.Kind() != record.OurStep || !r.mayComeOnceMore(in.ID)) {
		return taken("cannot send %s on thread %s", plain.Quote(in.ID), plain.Quote(t.ID))
	}
	next, err := r.allow(threads.EventSent, in.Name)
	if err != nil {
		return err
	}
	if t.Outbox[record.Messages].Attempts > 0 || t.Outbox[record.Undelivered].Len() > 0 {
		if err := r.mustHaveRoom(); err != nil {
			return err
		}
	}
	if in.ID == "" && r.opens && t.Seq == t.TakeoverSeq {
		in.ID = t.ID // Peers that ignore thid on an opening message still agree on the thread.
	}
	if in.From != "" {
		if err := (Rotate{in.From}).apply(r); err != nil {
			return err
		}
	}
	m := r.compose(r.p.Type(in.Name), in.ID)
	m.Thid, m.Pthid, m.Body, m.Headers = t.WireID(), t.ParentWireID(), cmp.Or(in.Body, "{}"), in.Headers
	m.Lang, m.AcceptLang = in.Lang, in.Accept
	deadline := in.Expires
	if m.Expires = in.Expires; m.Expires.IsZero() {
		deadline = r.deadline(m.Type, next)
		m.Expires = r.expiry(deadline, next, 0)
	}
	if !isForward(m) {
		m.PleaseAck, m.Ack, r.owedAck = in.PleaseAck, r.owedAck, nil
	}
	r.p.Complete(in.Name, m)
	if r.completeAck(m); r.settlesNothing(m) {
		r.mark(m.ID, record.OurOther)
		return r.post(m)
	}
	r.forgetOnceMore()
	r.number(m)
	r.showPoint(m)
	passed, err := r.passDeferred(in.Name, m)
	if err := cmp.Or(err, r.post(m)); err != nil {
		return err
	}
	if name, _ := r.p.Name(m); name != in.Name {
		return fail.Argument("Name", in.Name, "with this body and these headers the message is %s, not %s", cmp.Or(name, "none of the protocol's"), in.Name)
	}

	kept := r.keepSent(m)
	s := record.Step{Kind: threads.EventSent, Name: in.Name, At: r.now, Seq: kept.Seq, Order: m.Order, Message: kept.Message}
	actions, refusal, err := r.attempt(&s, next, m, false)
	if refusal != nil || err != nil {
		return cmp.Or(err, refusedLocally(in.Name, refusal))
	}
	if t.State != next && in.Expires.IsZero() {
		deadline = r.deadline(m.Type, t.State)
		if err := r.repost(m, r.expiry(deadline, t.State, 0)); err != nil {
			return err
		}
	}
	if r.p.Wins(in.Name) {
		t.Orders.Wins = m.Order
	}
	for _, void := range passed {
		r.drop(void)
	}
	r.mark(m.ID, r.withDigest(record.OurStep.At(s.Seq), m))
	t.LastSent, t.PeerDeadline = s.Seq, time.Time{}
	return r.took(&s, m, deadline, actions)
}

// repost gives the message of the newest step the expiry of the state that its handler chose.
func (r *run) repost(m *message.Message, expires time.Time) error {
	t := r.t
	m.Expires, r.Sent = expires, r.Sent[:len(r.Sent)-1]
	if err := r.post(m); err != nil {
		return err
	}
	t.Newest().Message = t.Pack(m)
	t.Sent[len(t.Sent)-1].Message = t.Newest().Message
	return nil
}

// Fire applies a local event.
type Fire struct {
	Name string
	Body message.JSON
}

func (in Fire) apply(r *run) error {
	refusal, err := in.try(r)
	if refusal != nil {
		return refusedLocally(in.Name, refusal)
	}
	return err
}

func (in Fire) try(r *run) (*problem.Report, error) {
	next, err := r.allow(threads.EventFired, in.Name)
	if err != nil {
		return nil, err
	}
	s := record.Step{Kind: threads.EventFired, Name: in.Name, At: r.now, Seq: r.nextSeq(), Body: string(in.Body)}
	actions, refusal, err := r.attempt(&s, next, nil, false)
	if refusal != nil || err != nil {
		return refusal, err
	}
	return nil, r.took(&s, nil, time.Time{}, actions)
}

// allow returns where a local move leads. A wrong one is the caller's error (rule 4).
func (r *run) allow(kind threads.EventKind, name string) (string, error) {
	if r.canStep() {
		if next, ok := r.p.Next(r.t.State, kind, name); ok {
			return next, nil
		}
	}
	if err := r.mustBeOpen(); err != nil {
		return "", err
	}
	verb := "send"
	if kind == threads.EventFired {
		verb = "fire"
	}
	if !r.p.Has(kind, name) {
		// A listener may pass over InvalidState, so a typo must not be one.
		err := fail.Argument("name", name, "cannot %s %s, which the role %s does in no state", verb, plain.Quote(name), r.p.Role)
		if known := r.p.Names(kind); len(known) > 0 {
			err.Text += "; it can " + verb + " " + strings.Join(known, ", ")
		}
		err.CommandName = name
		return "", err
	}
	err := movedOn("cannot %s %s in the state %s", verb, plain.Quote(name), r.t.State)
	if allowed := r.p.Allowed(r.t.State, kind); len(allowed) > 0 {
		err.Text += "; it allows " + strings.Join(allowed, ", ")
	}
	err.CommandName, err.PropertyName, err.PropertyValue = name, "state", r.t.State
	if r.p.OlderThan(r.t.Protocol) {
		return "", notMovedOn(err) // The thread's own version may allow it.
	}
	return "", err
}

func (r *run) mustBeOpen() error {
	switch t := r.t; {
	case !t.Status.Open():
		return movedOn("thread %s is %s", plain.Quote(t.ID), t.Status)
	case r.p == nil:
		return fail.State("thread %s has no protocol yet; start it", plain.Quote(t.ID))
	}
	return nil
}

func refusedLocally(name string, refusal *problem.Report) error {
	err := fail.Host(refusal, "the handler of %s refused", name)
	err.Shallow, err.CommandName = true, name
	return err
}
