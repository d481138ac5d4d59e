package step

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// take deals with a message whose turn has come.
func (r *run) take(a *arrival) (threads.Outcome, error) {
	t, m := r.t, a.m
	switch {
	case m.Report != nil:
		return r.takeReport(a)
	case r.isPureAck(m):
		return threads.Applied, nil
	case r.wins(m):
		return r.takeWinner(a)
	}
	return r.takeUnless(r.crossed(m, max(t.Orders.Voiding, t.Orders.Wins)), a)
}

// takeUnless drops a message of the protocol if it is void, and otherwise defers or takes it.
func (r *run) takeUnless(void bool, a *arrival) (threads.Outcome, error) {
	t, m := r.t, a.m
	if void {
		r.drop(m)
		return threads.Ignored, nil
	}
	t.LastTook, a.Order = a.Seq, 0
	if a.Seq != t.Seq {
		a.Seq = r.nextSeq() // From here on it tells what came before its turn, and what after.
	}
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
	name, next, ok := r.accepts(m)
	if !ok && r.ignores(m) {
		r.pass(threads.EventIgnored, m)
		return threads.Ignored, nil
	}
	live := ok || t.Status.Open()
	if r.expired(m) && live {
		if t.Dialect == message.Aries && !r.isOrdered(m) {
			r.drop(m)
			return threads.Ignored, nil
		}
		return threads.Refused, r.refuse(a, problem.New(problem.Expired, timeArg(m.Expires)))
	}
	if r.full && live {
		return threads.Refused, r.refuse(a, problem.New(noStorage))
	}
	if !ok || r.crossesOpening(m, name) {
		return threads.Refused, r.refuse(a, r.unexpected(m))
	}
	s := record.Step{Kind: threads.EventReceived, Name: name, At: r.now, Seq: r.nextSeq(), Message: t.Pack(m)}
	opens := !t.Begun
	r.noteCrossing(&s, m)
	r.observe()
	actions, refusal, err := r.attempt(&s, next, m, false)
	if err != nil {
		return "", err
	}
	if refusal != nil {
		if err := r.checkOutgoing(refusal); err != nil {
			return "", handlerFault(name, notMovedOn(err), "refused with a report that cannot be sent")
		}
		return threads.Refused, r.refuseOn(a, refusal, reason{byHandler: true})
	}
	if opens {
		t.Parent = r.parentOf(m)
	}
	r.forgetOnceMore()
	r.notePassed(a)
	r.provisional = false
	t.Errors.Accept()
	t.PeerDeadline = m.Expires
	return threads.Applied, r.took(&s, m, time.Time{}, actions)
}

// crossesOpening reports whether both parties have opened the thread at once. Neither opening
// answers the other, so each is refused (rule 27).
func (r *run) crossesOpening(m *message.Message, name string) bool {
	t := r.t
	if !r.crossed(m, t.Orders.Sent) || !r.moves(name) || r.p.Wins(name) || t.Base.Seq > 0 && t.Base.Opener != record.WeOpened {
		return false
	}
	first := slices.IndexFunc(t.Trail, func(s record.Step) bool { return s.Kind != threads.EventFired && r.moves(s.Name) })
	return first >= 0 && r.crossed(m, t.Trail[first].Order)
}

// parentOf returns the parent of the thread that a message opens.
func (r *run) parentOf(m *message.Message) string {
	if m.Pthid == "" || r.t.Is(m.Pthid) {
		return r.t.Parent
	}
	return m.Pthid
}

// accepts returns the message's name and where it leads, if the thread allows it now.
func (r *run) accepts(m *message.Message) (name, next string, ok bool) {
	if !r.canStep() {
		return "", "", false
	}
	if name, ok = r.p.Name(m); ok {
		next, ok = r.p.Next(r.t.State, threads.EventReceived, name)
	}
	return name, next, ok
}

// ignores reports whether the thread's state lists a message under ignore.
func (r *run) ignores(m *message.Message) bool {
	if r.p == nil {
		return false
	}
	name, ok := r.p.Name(m)
	return ok && slices.Contains(r.p.State(r.t.State).Ignore, name)
}

// unexpected returns the refusal of a message that the thread does not allow (rule 4).
func (r *run) unexpected(m *message.Message) *problem.Report {
	t, protocol := r.t, m.Type.Protocol()
	shown := func(s string) string { return plain.Cut(s, 256) }
	switch versions, has := r.env.Protocols.versions(protocol); {
	case len(versions) == 0 && r.p == nil:
		return problem.New(problem.UnsupportedProtocol, shown(string(m.Type)))
	case len(versions) > 0 && !has:
		report := problem.New(problem.UnsupportedMajor, shown(protocol.Version()), strings.Join(versions, ", "))
		if t.Dialect == message.Aries {
			r.addComment(report)
			report.Code = "version-not-supported" // RFC 0003.
		}
		return report
	}
	place := "the state " + t.State
	switch entry, _ := r.comment(problem.UnexpectedMessage); {
	case entry.Lang != "en": // An argument is not translated, so it has no words of ours.
		place = cmp.Or(t.State, "?")
	case !t.Begun:
		place = "an unknown thread"
	case !t.Status.Open():
		place = "a thread that has ended"
	}
	return problem.New(problem.UnexpectedMessage, shown(m.Type.Name()), place)
}

// drop tells the host of a message that is neither applied nor refused.
func (r *run) drop(m *message.Message) { r.pass(threads.EventDropped, m) }

func (r *run) pass(kind threads.EventKind, m *message.Message) {
	if r.provisional {
		r.noChange(threads.Ignored)
	}
	r.emit(threads.Event{Kind: kind, Name: r.nameOf(m), Message: m})
}
