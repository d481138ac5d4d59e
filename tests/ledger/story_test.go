package ledger

import (
	"fmt"
	"slices"

	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/threads"
)

// A deed is a step, as its event told of it.
type deed struct {
	threads.Step
	fee     charge
	message *message.Message // A local event has none.
	// final says what has made the step stand for good, if anything has.
	final string
	// doubtful is set if it may be final, but the definition leaves that open.
	doubtful bool
	// cancelled is set once a cancellation has called for the refund of its fee.
	cancelled bool
}

// A story is one life of a thread, from its first event to its purge. It learns from the events
// which steps were taken and taken back. Which of them are final it works out from the
// definition alone, and never asks the engine.
type story struct {
	ours, theirs fsmspec.Role
	trail        int
	complain     func(string)
	tally        map[string]int

	events  []threads.Event
	early   map[int64]threads.Event // Those that overtook another.
	all     []*deed
	path    []*deed // Those that stand.
	trimmed int     // So many of those have left the trail.
	status  threads.Status
	state   string
	// named has the steps up to a point that the peer's last error named, if the definition allows for one there.
	named []*deed
}

func newStory(spec *fsmspec.Spec, self string, complain func(string), tally map[string]int) *story {
	return &story{
		ours: spec.Roles[self], theirs: spec.Roles[other(self)], trail: spec.Trail, complain: complain, tally: tally,
		early: map[int64]threads.Event{}, status: threads.Reset, state: "start",
	}
}

func (s *story) hear(e threads.Event) {
	s.early[e.Seq] = e
	for next, ok := s.early[s.heard()+1]; ok; next, ok = s.early[s.heard()+1] {
		delete(s.early, next.Seq)
		s.events = append(s.events, next)
		s.follow(next)
	}
}

// heard returns the number of the last event that the story has taken in.
func (s *story) heard() int64 { return int64(len(s.events)) }

func (s *story) failed() bool { return s.status == threads.Abandoned || s.status == threads.Silenced }

func (s *story) follow(e threads.Event) {
	if e.Kind == threads.EventDisputed {
		s.tally["dispute"]++
	}
	if s.failed() {
		return
	}
	s.status = e.Status
	switch {
	case s.failed():
		s.fail(e)
	case e.IsStep():
		s.take(e)
	case e.Kind == threads.EventError || e.Kind == threads.EventSilenced || len(e.Undone) > 0:
		s.goBack(e)
	}
}

// fail ends the story with an error.
func (s *story) fail(e threads.Event) {
	s.tally[string(e.Status)]++
	if e.Cause == nil || !e.Cause.Remote {
		return
	}
	if named, ok := namedPoint(e.Message); ok {
		s.named = allowedPoint(s.theirs, s.path, named)
		s.tally[map[bool]string{true: "possible point named", false: "impossible point named"}[s.named != nil]]++
	}
}

func (s *story) take(e threads.Event) {
	d := &deed{Step: threads.Step{Kind: e.Kind, Name: e.Name, From: e.From, At: e.At}, message: e.Message}
	var body ticket
	if e.Message == nil {
		must(0, e.Body.Decode(&body))
	} else {
		d.ID, body.ID = e.Message.ID, e.Message.ID
	}
	d.fee = fee(e.Thread, e.Name, body.ID, e.At)
	s.all, s.path, s.state = append(s.all, d), append(s.path, d), e.To
	if states := s.states(); len(states) <= len(s.path) || states[len(s.path)-1] != e.From {
		s.complain(fmt.Sprintf("%v was taken from %s, but the steps that stand lead through %v", d.fee, e.From, states))
		return
	}

	if s.ours.States[e.To].Cancels {
		s.notePeersPoint(1)
		s.cancel()
	} else {
		for _, d := range s.path {
			d.cancelled = false // The cancellation has been taken back, so a step that stands needs its fee.
		}
	}
	s.noteOurPoints()
	s.notePeersPoint(0)
	if e.Kind == threads.EventReceived && s.ours.States[e.To].Final {
		s.keep(len(s.path), "completion")
	}
	s.trimmed = max(s.trimmed, len(s.path)-s.trail)
}

// cancel gives up the fees between the last point and the newest step.
func (s *story) cancel() {
	for _, d := range s.path[:len(s.path)-1] {
		if d.cancelled = d.final == ""; !d.cancelled {
			s.tally["cancelled after a point"]++
		}
	}
}

// notePeersPoint keeps to the point that the newest step shows, leaving out any in the last so many messages.
func (s *story) notePeersPoint(but int) {
	if s.path[len(s.path)-1].Kind != threads.EventReceived {
		return
	}
	line, _ := asThePeerTook(s.path)
	firsts, fits := starts(s.theirs, line)
	if named, ok := namedPoint(s.path[len(s.path)-1].message); ok { // The first message after a local point says where that lies.
		_, all := stepsWithin(s.path, slices.DeleteFunc(allowedPoint(s.theirs, s.path, named), isLocal))
		s.mayKeep(all)
	}
	if !fits {
		s.mayKeepOnTheWay(line, but)
		s.mayKeepOnTheWay(slices.DeleteFunc(slices.Clone(s.path), isLocal), but) // Its orders may be what is false.
	}
	for _, first := range firsts {
		behind := line[:surePoint(s.theirs, line, first, len(line)-but)]
		n, all := stepsWithin(s.path, behind)
		switch s.mayKeep(all); {
		case !fits:
		case n <= s.trimmed || s.crossesTrimmed():
			// Of the places that have left the trail, the engine can go back only to the earliest that fits.
		default:
			s.keep(n, "the peer's point")
		}
	}
}

func isLocal(d *deed) bool { return d.Kind == threads.EventFired }

// mayKeepOnTheWay allows for the points that the peer passed before it sent what its role does not allow.
func (s *story) mayKeepOnTheWay(line []*deed, but int) {
	for n := 1; n <= len(line); n++ {
		_, all := stepsWithin(s.path, line[:surePoint(s.theirs, line[:n], 0, len(line)-but)])
		s.mayKeep(all)
	}
}

// crossesTrimmed reports whether a message on the trail crossed one of ours that has left it.
// The engine trims only at the end of a call, so steps with the newest one's time may not have moved it on.
func (s *story) crossesTrimmed() bool {
	call := slices.IndexFunc(s.path, func(d *deed) bool { return d.At.Equal(s.path[len(s.path)-1].At) })
	trail := s.path[max(min(s.trimmed, call-s.trail), 0):]
	return slices.ContainsFunc(s.path[:s.trimmed], func(ours *deed) bool {
		return ours.Kind == threads.EventSent && slices.ContainsFunc(trail, func(theirs *deed) bool {
			return theirs.Kind == threads.EventReceived && !hadSeen(theirs.message, ours.message)
		})
	})
}

func (s *story) goBack(e threads.Event) {
	for _, undone := range e.Undone {
		for i, d := range slices.Backward(s.path) {
			if d.Kind == undone.Kind && d.Name == undone.Name && d.ID == undone.ID && d.At.Equal(undone.At) {
				s.path = slices.Delete(s.path, i, i+1)
				break
			}
		}
	}
	if s.state = e.To; e.Kind == threads.EventDropped {
		return // A winning message has an event for each step that it takes back.
	}
	// The event does not list the steps that had left the trail.
	states := s.states()
	for len(states) > 1 && states[len(states)-1] != e.To {
		states = states[:len(states)-1]
	}
	s.path = s.path[:len(states)-1]
	s.trimmed = min(s.trimmed, len(s.path))
	s.noteOurPoints() // A step that was applied again may have entered another state.
}

// states returns those through which the path leads, from the initial one on, as far as it fits.
func (s *story) states() []string {
	states := []string{s.ours.Initial}
	for _, d := range s.path {
		state := s.ours.States[states[len(states)-1]]
		next := map[threads.EventKind]map[string]string{threads.EventSent: state.Send, threads.EventReceived: state.Receive, threads.EventFired: state.Event}[d.Kind][d.Name]
		if next == "" {
			break
		}
		states = append(states, next)
	}
	return states
}

func (s *story) noteOurPoints() {
	states := s.states()
	for n := 1; n < len(states); n++ {
		if enters(s.ours, states[n-1], states[n]) {
			s.keep(n, "our point, "+string(s.path[n-1].Kind))
		}
	}
}

// keep makes the first n steps of the path final.
func (s *story) keep(n int, why string) {
	for _, d := range s.path[:n] {
		if d.final == "" {
			d.final = why
		}
	}
}

func (s *story) mayKeep(n int) {
	for _, d := range s.path[:n] {
		d.doubtful = d.doubtful || !d.cancelled
	}
}

// A due is what must have become of a step's fee, once all is quiet.
type due int

const (
	refund due = iota
	payment
	either // The definition allows for a point after it, but does not show that there was one.
)

// due judges a step. A thread that is gone was purged, or is being.
func (s *story) due(d *deed, gone bool) due {
	cutShort := s.failed() || gone && s.status != threads.Completed
	switch {
	case d.cancelled && d.doubtful:
		return either
	case d.cancelled:
		return refund
	case d.final != "" || !cutShort && slices.Contains(s.path, d):
		return payment
	case slices.Contains(s.named, d) || d.doubtful && slices.Contains(s.path, d):
		return either
	}
	return refund
}
