package step

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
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
	// Crowded is set if the sender has as many open threads as it may.
	Crowded bool
	// Full is set if the message is large, and its sender's threads hold all that they may.
	Full bool
}

// An arrival is a received message with what the thread knew of it when it came.
type arrival struct {
	record.Arrival
	m *message.Message
}

func (in Receive) apply(r *run) error {
	t, m := r.t, in.Message
	if !Admits(t, in.From) {
		r.stray(in)
		return nil
	}
	if mark, seen := r.markOf(r.seenAs(m)); seen {
		r.duplicate(m, mark)
		return nil
	}
	if t.Silent() {
		if r.leave(threads.Ignored); m.Report != nil {
			r.late(m)
		}
		return nil
	}
	// An error must still be able to take steps back, so it may pass the limit by as much again.
	if isError := m.Report != nil && !m.Report.Code.IsWarning(); !isError || t.Queued() > r.bytes(2*outboxShare) {
		if err := r.mustHaveRoom(); err != nil {
			return err
		}
	}
	isNew, unowned := t.Version == 0, t.Peer == ""
	r.full = in.Full
	if isNew {
		t.Dialect = m.Dialect
		t.Key.ID = t.Fold(t.ID)
	}
	r.guessProtocol(m)
	a := arrival{record.Arrival{Plaintext: string(m.Plaintext)}, m}
	if r.settings().Sequenced && (r.p != nil || !isNew || r.reportOpens(m)) {
		a.Order = m.Order
	}
	if pureAck := r.isPureAck(m); isNew && (pureAck || m.Report != nil && (a.Order == 0 || in.Crowded)) || unowned && pureAck {
		r.stray(in)
		return nil
	}
	// An ordered message may have overtaken the opening one, so its record stays (rule 12).
	keepsRecord := isNew && a.Order > 0 && !in.Crowded
	r.trial = unowned && !keepsRecord
	t.Assign(in.From, t.Protocol)
	if in.Crowded {
		return r.refuse(&a, problem.New(problem.TooManyThreads))
	}

	a.Seq = r.nextSeq()
	r.mark(r.seenAs(m), record.Theirs.At(a.Seq))
	r.findSubject(&a)
	r.noteLanguages(m)
	r.noteAcks(m)
	answer, err := r.oweAcks(&a)
	if err != nil {
		return err
	}
	if err := r.fillGaps(m, answer); err != nil {
		return err
	}
	r.Outcome, err = r.arrive(&a)
	r.full = false // What was held before is stored already.
	return err
}

const noStorage problem.Code = "e.m.me.res.storage"

// reportUnderThreadID stands in for the id of a report that has the thread's own.
// Some agents write that, and it is no copy of the opening message.
const reportUnderThreadID = "a report under the thread id"

func (r *run) seenAs(m *message.Message) string {
	if m.Report != nil && r.t.Fold(m.ID) == r.t.Fold(r.t.ID) {
		return reportUnderThreadID
	}
	return m.ID
}

// Admits reports whether a sender can reach the thread at all (rule 2).
func Admits(t *record.Thread, from string) bool {
	return from != "" && (t.Peer == "" || t.Peer == from)
}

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

// take deals with a message whose turn has come.
func (r *run) take(a *arrival) (threads.Outcome, error) {
	t, m := r.t, a.m
	switch {
	case m.Report != nil:
		return r.takeReport(a)
	case r.isPureAck(m):
		return threads.Applied, nil
	case r.crossed(m, t.Orders.Voiding):
		r.drop(m)
		return threads.Ignored, nil
	}
	t.LastTook, a.Order = a.Seq, 0
	r.guessProtocol(m)
	// One that crossed a refusal of ours may be undone with it, so it cannot wait.
	if r.defers(r.nameOf(m)) && !r.expired(m) && !r.crossed(m, t.Orders.Partial) && r.canHold(a) {
		r.hold(a)
		return threads.Held, nil
	}
	return r.takeMessage(a)
}

func (r *run) takeMessage(a *arrival) (threads.Outcome, error) {
	t, m := r.t, a.m
	if r.expired(m) && t.Status.Open() {
		if t.Dialect == message.Aries {
			r.drop(m)
			return threads.Ignored, nil
		}
		return threads.Refused, r.refuse(a, problem.New(problem.Expired, timeArg(m.Expires)))
	}
	if r.full && t.Status.Open() {
		return threads.Refused, r.refuse(a, problem.New(noStorage))
	}
	name, next, ok := r.accepts(m)
	if !ok {
		return threads.Refused, r.refuse(a, r.unexpected(m))
	}
	s := record.Step{Kind: threads.EventReceived, Name: name, At: r.now, Seq: r.nextSeq(), Message: t.Pack(m)}
	opens := !t.Begun
	r.observe()
	actions, refusal, err := r.attempt(&s, next, m, false)
	if err != nil {
		return "", err
	}
	if refusal != nil {
		if err := r.checkOutgoing(refusal); err != nil {
			return "", handlerFault(name, notMovedOn(err), "refused with a report that cannot be sent")
		}
		return threads.Refused, r.refuse(a, refusal)
	}
	if opens && t.Fold(m.Pthid) != t.Key.ID {
		t.Parent = m.Pthid
	}
	r.trial = false
	t.Errors.Accept()
	t.PeerDeadline = m.Expires
	return threads.Applied, r.took(&s, m, time.Time{}, actions)
}

// accepts returns the message's name and where it leads, if the thread allows it now.
func (r *run) accepts(m *message.Message) (name, next string, ok bool) {
	if r.p == nil || !r.t.Status.Open() {
		return "", "", false
	}
	if name, ok = r.p.Name(m); ok {
		next, ok = r.p.Next(r.t.State, threads.EventReceived, name)
	}
	return name, next, ok
}

// unexpected returns the refusal of a message that the thread does not allow (rule 4).
func (r *run) unexpected(m *message.Message) *problem.Report {
	t, protocol := r.t, m.Type.Protocol()
	shown := func(s string) string { return plain.Cut(s, 256) }
	if majors := r.env.Protocols.majors(protocol); len(majors) == 0 && r.p == nil {
		return problem.New(problem.UnsupportedProtocol, shown(string(m.Type)))
	} else if major, ok := protocol.Major(); len(majors) > 0 && (!ok || !slices.Contains(majors, major)) {
		supported := make([]string, len(majors))
		for i, major := range majors {
			supported[i] = strconv.Itoa(major)
		}
		return problem.New(problem.UnsupportedMajor, shown(protocol.Version()), strings.Join(supported, ", "))
	}
	place := "the state " + t.State
	switch {
	case !t.Begun:
		place = "an unknown thread"
	case !t.Status.Open():
		place = "a thread that has ended"
	}
	return problem.New(problem.UnexpectedMessage, shown(m.Type.Name()), place)
}

// drop tells the host of a message that is neither applied nor refused.
func (r *run) drop(m *message.Message) {
	if r.trial {
		r.leave(threads.Ignored)
	}
	r.emit(threads.Event{Kind: threads.EventDropped, Name: r.nameOf(m), Message: m})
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
