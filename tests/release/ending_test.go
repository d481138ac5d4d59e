package release

import (
	"slices"

	"github.com/parley-engine/parley/internal/instep"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/tests/release/internal/player"
	"github.com/parley-engine/parley/threads"
)

// These are newer than the release.
const (
	eventDisputed threads.EventKind = "disputed"
	codeTooLate   problem.Code      = "e.p.req.too-late"
)

// An ending is how a match left its parties.
type ending string

// The last three are splits: the parties are apart, and a host has not been told. The
// release's rules allow the first two of those.
const (
	inStep      ending = "in step"
	told        ending = "apart, and both told"
	cutOff      ending = "split: the newest message was lost"
	tooLate     ending = "split: a problem reached a party that had finished"
	unexplained ending = "split: unexplained"
)

var endings = []ending{inStep, told, cutOff, tooLate, unexplained}

func (e ending) isSplit() bool { return e != inStep && e != told }

func (m *match) ending() ending {
	a, b := m.sides[0], m.sides[1]
	switch {
	case agree(a.thread, b.thread):
		return inStep
	case a.toldOfDispute(b) || b.toldOfDispute(a):
		return told
	case a.arrived != a.newest || b.arrived != b.newest:
		return cutOff
	case a.heard(m.cameTooLate) || b.heard(m.cameTooLate):
		return tooLate
	}
	return unexplained
}

func agree(a, b player.Thread) bool {
	// A party that only reports have reached cannot know that scope p abandons.
	gone := func(t player.Thread) bool { return instep.GivenUp(t.Status) || t.OnlyReports && t.Erred }
	return gone(a) && gone(b) || slices.Equal(a.Steps, b.Steps) && (a.Status == b.Status || a.Status == "" || b.Status == "")
}

func (s side) heard(is func(player.Event) bool) bool {
	return slices.ContainsFunc(s.answers, func(a player.Answer) bool { return slices.ContainsFunc(a.Events, is) })
}

// toldOfDispute reports whether the party's host heard of a dispute, and the peer's of the
// report that made it one. That is an error which went out with the event, or else the peer's
// own word that it could not follow.
func (s side) toldOfDispute(peer side) bool {
	var reports []string
	for _, answer := range s.answers {
		for _, e := range answer.Events {
			if e.Kind != eventDisputed {
				continue
			}
			for _, sent := range answer.Sent {
				if sent.Code != "" && !sent.Code.IsWarning() {
					reports = append(reports, sent.ID)
				}
			}
			if e.Cause.Code == problem.OutOfSync || e.Cause.Code == codeTooLate {
				reports = append(reports, e.Cause.ReportID)
			}
		}
	}
	return peer.heard(func(e player.Event) bool {
		return (e.Kind == threads.EventError || e.Kind == threads.EventLate) && slices.Contains(reports, e.Cause.ReportID)
	})
}

// cameTooLate reports whether an event shows a problem that a completed thread did not follow.
// Such a thread may also fall silent alone, or drop an expired message without a word.
func (m *match) cameTooLate(e player.Event) bool {
	lateError := e.Kind == threads.EventLate && !e.Cause.Code.IsWarning() || e.Kind == threads.EventGap
	unheard := e.Kind == threads.EventSilenced || e.Kind == threads.EventDropped && e.Expired && m.spec.EveryErrorEnds
	return (lateError || unheard) && e.Status == threads.Completed
}
