package step

import (
	"cmp"
	"time"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// Receive is a message or report that came for the thread.
type Receive struct {
	Message *message.Message
	// From is the sender that the host authenticated, or "".
	From string
	// Prior is the identity that the host has found From to replace, or "".
	Prior string
	// Parent stands in for the pthid of an opening message that has none.
	Parent string
	// Refusals are those of the sender here of which no record was kept.
	Refusals Refusals
	// Crowded is set if the sender has as many open threads as it may.
	Crowded bool
	// Full is set if the message is large, and its sender's threads hold all that they may.
	Full bool
}

// Refusals counts some, since the time of the first.
type Refusals struct {
	Count int
	Since time.Time
}

// An arrival is a received message with what the thread knew of it when it came.
type arrival struct {
	record.Arrival
	m *message.Message
}

func (in Receive) apply(r *run) error {
	t, m := r.t, in.Message
	if !in.Reaches(t) {
		r.stray(in)
		return nil
	}
	seenAs := r.seenAs(m)
	mark, seen := r.markOf(seenAs)
	sameOpening := seen && r.opensLikeUs(m, mark)
	if seen && !sameOpening && !r.takesOnceMore(m, mark) {
		return r.duplicate(m, mark)
	}
	if t.Silent() {
		return r.hearInSilence(m)
	}
	// An error must still be able to take steps back, so it may pass the limit by as much again.
	if isError := m.Report != nil && !m.Report.Code.IsWarning(); !isError || t.Queued() > r.bytes(2*outboxShare) {
		if err := r.mustHaveRoom(); err != nil {
			return err
		}
	}
	isNew, unowned := t.Version == 0, t.Peer == ""
	r.full, r.refusals = in.Full, in.Refusals
	if isNew {
		t.Dialect = m.Dialect
		t.Key.ID = t.Fold(t.ID)
	}
	r.guessProtocol(m)
	a := arrival{record.Arrival{Plaintext: string(m.Plaintext)}, m}
	if r.settings().Sequenced && (r.p != nil || !isNew || r.reportOpens(m)) && !r.countsOnItsOwn(m) {
		a.Order = m.Order
	}
	if pureAck := r.isPureAck(m); isNew && (pureAck || m.Report != nil && (a.Order == 0 || in.Crowded)) || unowned && pureAck {
		r.stray(in)
		return nil
	}
	// An ordered message may have overtaken the opening one, so its record stays (rule 12).
	keepsRecord := isNew && a.Order > 0 && !in.Crowded
	r.provisional = unowned && !keepsRecord
	r.setPeer(in)
	if !t.Begun && m.Report == nil && m.Pthid == "" && in.Parent != "" {
		t.Parent = in.Parent
	}
	if in.Crowded {
		return r.refuse(&a, problem.New(problem.TooManyThreads))
	}

	a.Seq = r.nextSeq()
	r.mark(seenAs, r.withDigest(record.Theirs.At(a.Seq), m))
	r.findSubject(&a)
	r.noteLanguages(m)
	r.noteVersion(m)
	r.noteAsked(m)
	r.noteAcks(m, m.Ack)
	answer, err := r.oweAcks(&a)
	if err != nil {
		return err
	}
	if err := r.fillGaps(m, answer); err != nil {
		return err
	}
	// The answer that tells of a dispute need not wait for its turn, since nothing before it could mend
	// one. An opening with the id of ours, if that is final, is a dispute that no digest would show.
	if r.isTooLate(m) || sameOpening && t.HasPoint() {
		if err := r.dispute(quarrel{message: m, reopens: r.reopenedBy(m, a.Subject)}); err != nil {
			return err
		}
	}
	r.Outcome, err = r.arrive(&a)
	r.full = false // What was held before is stored already.
	return err
}

const noStorage problem.Code = "e.m.me.res.storage"

// stray shows the host a message that reaches no thread. It is never answered.
func (r *run) stray(in Receive) {
	r.Effects = Stray(r.t.PublicKey(), in, r.isPureAck(in.Message), r.now)
}

// Stray returns the effects of a message that reaches no thread: an event alone.
func Stray(key threads.Key, in Receive, pureAck bool, now time.Time) Effects {
	m := in.Message
	outcome, event := threads.Ignored, threads.Event{
		Kind: threads.EventStranger, Thread: key, At: now, Peer: in.From, Name: m.Type.Name(), Message: m,
	}
	if m.Report != nil || pureAck {
		outcome, event.Kind = threads.Unmatched, threads.EventUnmatched
	}
	if m.Report != nil {
		event.Name, event.Cause = "", causeOf(m, in.From, true, "", now)
	}
	return Effects{Outcome: outcome, Events: []threads.Event{event}}
}

// guessProtocol lets each message choose the role of a thread that has not begun,
// since the first to come need not be the opening one.
func (r *run) guessProtocol(m *message.Message) {
	if r.t.Begun || m.Report != nil || !r.t.Status.Open() {
		return
	}
	if p := r.env.Protocols.opening(m); p != nil {
		r.bind(p)
	}
}

// noteLanguages keeps the peer's preference until it changes.
func (r *run) noteLanguages(m *message.Message) {
	const most, longestTag = 8, 64
	wanted := m.AcceptLang
	if m.Dialect == message.Aries && m.Lang != "" {
		wanted = []string{m.Lang} // Aries has no other way to ask.
	}
	if len(wanted) == 0 {
		return
	}
	r.t.AcceptLang = nil
	for _, tag := range wanted[:min(len(wanted), most)] {
		r.t.AcceptLang = append(r.t.AcceptLang, plain.Cut(tag, longestTag))
	}
}

// noteVersion keeps the version of the protocol in which the peer writes.
func (r *run) noteVersion(m *message.Message) {
	t := r.t
	if r.p == nil || m.Report != nil {
		return
	}
	switch version := m.Type.Protocol(); {
	case version == t.Protocol:
		t.PeerProtocol = ""
	case version.Family() == r.p.Identity.Family && len(version) <= 2*len(t.Protocol):
		t.PeerProtocol = version
	}
}

// ThreadID returns the thread that a message opens if it reaches none. For a report
// that is the thread of the problem, not the child thread that the report begins.
func ThreadID(m *message.Message) string {
	switch {
	case m.Report == nil:
		return m.ThreadID()
	case m.Dialect == message.Aries:
		return cmp.Or(m.Thid, m.Pthid)
	}
	return cmp.Or(m.Pthid, m.Thid)
}
