package page

import (
	"cmp"
	"slices"
	"time"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/threads"
)

// OfThread returns the page of a stored thread, with a frame for each step of its trail.
// The role is nil if its definition is not at hand. The sheet stands in the peer's column.
func OfThread(t *engine.Thread, pending []engine.Delivery, role *fsmspec.Role, sheet []string) *Page {
	ours := Lane{Name: cmp.Or(t.Role, t.Key.Self)}
	if role == nil {
		role, ours.Note = walked(t), "Only the states on its trail are drawn. Give --definition to see them all."
	}
	if role.Initial != "" {
		ours.States = layOut(*role)
	}
	peer := Lane{Name: cmp.Or(t.Peer, "no peer"), Note: "The peer's state is not stored. This is what we have of the thread."}
	for _, line := range sheet {
		peer.Sheet = append(peer.Sheet, plain.Line(line)) // The script keeps line breaks.
	}
	return &Page{Title: "Thread " + t.Key.ID, Protocol: string(t.Protocol), Lanes: [2]Lane{ours, peer}, Runs: []*Run{retrace(t, pending)}}
}

// stateAt returns the state that step i of the trail left, or the present one after the last.
func stateAt(t *engine.Thread, i int) string {
	if i < len(t.Trail) {
		return t.Trail[i].From
	}
	return t.State
}

// walked returns as much of the thread's role as its trail shows.
func walked(t *engine.Thread) *fsmspec.Role {
	role := &fsmspec.Role{Initial: stateAt(t, 0), States: map[string]fsmspec.State{}}
	for i := range len(t.Trail) + 1 {
		name := stateAt(t, i)
		role.States[name] = fsmspec.State{
			Send: map[string]string{}, Receive: map[string]string{}, Event: map[string]string{},
			Final: name == t.State && t.Status == threads.Completed,
		}
	}
	for i, step := range t.Trail {
		s := role.States[step.From]
		moves := s.Event
		switch step.Kind {
		case threads.EventSent:
			moves = s.Send
		case threads.EventReceived:
			moves = s.Receive
		}
		moves[step.Name] = stateAt(t, i+1)
	}
	return role
}

func retrace(t *engine.Thread, pending []engine.Delivery) *Run {
	d := newDiagram("")
	var point *Point
	frame := func(step, state string, at time.Time) {
		f := Frame{Step: step, Parties: [2]Party{{State: state, Point: point}}}
		if !at.IsZero() {
			f.Clock = at.UTC().Format(time.RFC3339)
		}
		d.Frames = append(d.Frames, f)
	}
	if t.Point != "" && t.Final == 0 {
		point = &Point{State: t.Point, Row: d.row("")}
		d.mark(point.Row, 0, toneNote, "older steps")
	}
	frame("before the oldest step that is kept", stateAt(t, 0), time.Time{})
	for i, step := range t.Trail {
		to := stateAt(t, i+1)
		if step.Kind == threads.EventFired {
			d.mark(d.row(""), 0, toneStep, step.Name+" → "+to)
		} else {
			a := d.arrow(laneOf(step.Kind == threads.EventReceived), step.Name, nil)
			a.Tone, a.Ended = toneStep, len(d.Frames)
			d.mark(a.Start, 0, toneStep, to)
		}
		if i+1 == t.Final {
			point = &Point{State: t.Point, Row: len(d.Rows) - 1}
		}
		frame(string(step.Kind)+" "+step.Name, to, step.At)
	}
	if t.Cause != nil {
		d.lastError(t.Cause)
	}
	if t.Dispute != nil {
		d.row("the dispute, at " + t.Dispute.At.UTC().Format(time.RFC3339))
		d.mark(d.row(""), 0, toneError, "disputed").Detail = t.Dispute.String()
	}
	d.waiting(t, pending)
	frame("as it is stored", t.State, t.Updated)
	now := &d.Frames[len(d.Frames)-1].Parties[0]
	now.Status, now.Disputed = string(t.Status), t.Dispute != nil
	now.Facts = slices.Concat(tally(t.Errors, "error"), tally(t.Pending, "pending item"))
	return d.Run
}

func laneOf(peer bool) int {
	if peer {
		return 1
	}
	return 0
}

// lastError stands apart from the trail, which does not say between which steps it came.
func (d *diagram) lastError(cause *threads.Cause) {
	d.row("the last error, at " + cause.At.UTC().Format(time.RFC3339))
	a := d.arrow(laneOf(cause.Remote), string(cause.Code), nil)
	a.Tone, a.Ended = toneError, len(d.Frames)
	if cause.State != "" {
		d.mark(a.Start, 0, toneError, "came in "+cause.State)
	}
}

// waiting draws the messages that a thread still holds whole.
func (d *diagram) waiting(t *engine.Thread, pending []engine.Delivery) {
	if len(t.Held)+len(t.Parked) > 0 || slices.ContainsFunc(pending, func(p engine.Delivery) bool { return p.Message != nil }) {
		d.row("waiting")
	}
	for i, m := range slices.Concat(t.Held, t.Parked) {
		a := d.arrow(1, m.Type.Name(), m)
		if a.Ended = len(d.Frames); i < len(t.Held) {
			d.mark(a.Start, 0, toneNote, "held")
		} else {
			d.mark(a.Start, 0, toneWarning, "parked")
		}
	}
	for _, p := range pending {
		if p.Message == nil {
			continue
		}
		a := d.arrow(0, p.Message.Type.Name(), &message.Message{Plaintext: message.JSON(p.Message.Plaintext)})
		if a.Lost = p.Undelivered; a.Lost {
			a.Ended = len(d.Frames)
			d.mark(a.Start, 0, toneError, "ran out of attempts")
		} else {
			d.mark(a.Start, 0, toneNote, "in the outbox")
		}
	}
}
