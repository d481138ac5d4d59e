package page

import (
	"cmp"
	"slices"
	"strings"

	"github.com/parley-engine/parley/cmd/parley/internal/scenario"
	"github.com/parley-engine/parley/threads"
)

// A margin is what a diagram remembers of one party.
type margin struct {
	rows     map[string]int // Where each message has just left or reached it.
	last     int            // The row of its last event.
	standing []stepMark     // Its steps in effect, oldest first.
	undoer   *Mark          // The last to take any back.

	pointState string // The state at its point of no return, as of the frame that is being drawn.
	final      int    // How many of the standing steps lie before that point.
}

type stepMark struct {
	*Mark
	name, id string
	from, to string
	row      int
}

func (s stepMark) is(step threads.Step) bool { return s.name == step.Name && s.id == step.ID }

// hear marks an event beside the arrow that it belongs to, or else on a row of its own.
func (d *diagram) hear(lane int, e *threads.Event) {
	g := &d.margins[lane]
	var id string
	if e.Message != nil {
		id = e.Message.ID
	}
	row, atArrow := g.rows[id]
	tone, text := caption(e, atArrow, g.pointState)
	switch {
	case text == "":
		return
	case e.Kind == threads.EventCompleted:
		row = g.last
	case !atArrow:
		row = d.row("")
	}
	g.last = row
	mark := d.mark(row, lane, tone, text)
	if len(e.Undone) > 0 || e.Kind == threads.EventError {
		g.undoer = mark
	}
	if e.Dispute != nil {
		mark.Detail = e.Dispute.String()
	}
	d.takeBack(g, e.Undone)
	if e.IsStep() {
		g.standing = append(g.standing, stepMark{Mark: mark, name: e.Name, id: id, from: e.From, to: e.To, row: row})
	}
	if e.Kind == threads.EventSent {
		for _, a := range d.copies[id] { // Several names of a definition may share one type.
			a.Name, a.Tone = e.Name, toneStep
		}
	}
}

// caption puts an event into words. It has none for what an arrow says already.
func caption(e *threads.Event, atArrow bool, point string) (Tone, string) {
	switch e.Kind {
	case threads.EventSent, threads.EventReceived:
		if atArrow {
			return toneStep, e.To
		}
		return toneStep, e.Name + " → " + e.To
	case threads.EventFired:
		return toneStep, e.Name + " → " + e.To
	case threads.EventCompleted:
		return toneDone, "completed"
	case threads.EventError:
		return toneError, scenario.AfterError(e, point)
	case threads.EventSilenced:
		return toneError, scenario.Ending(threads.Silenced, point)
	case threads.EventDisputed:
		return toneError, "disputed"
	case threads.EventDropped: // Not that word, which is the network's here.
		if len(e.Undone) > 0 {
			return toneWarning, "void"
		}
		return toneNote, strings.TrimSpace("discarded " + e.Name)
	case threads.EventResent, threads.EventAcked:
		return toneNote, ""
	case threads.EventHeld, threads.EventIgnored, threads.EventRefused, threads.EventUnmatched:
		if atArrow {
			return toneNote, ""
		}
	}
	tone, subject := toneNote, e.Name
	if e.Cause != nil {
		tone, subject = toneWarning, string(e.Cause.Code)
	}
	if atArrow {
		subject = ""
	}
	return tone, strings.TrimSpace(string(e.Kind) + " " + subject)
}

// takeBack strikes out steps, and lists them under the mark that undid them.
func (d *diagram) takeBack(g *margin, steps []threads.Step) {
	for _, step := range slices.Backward(steps) {
		for i, s := range slices.Backward(g.standing) {
			if !s.is(step) {
				continue
			}
			s.Undone = len(d.Frames)
			for _, a := range d.copies[s.id] {
				a.Undone = cmp.Or(a.Undone, s.Undone)
			}
			if g.undoer != nil {
				g.undoer.TookBack = slices.Insert(g.undoer.TookBack, 0, s.name)
			}
			g.standing = slices.Delete(g.standing, i, i+1)
			break
		}
	}
}

// settle takes back what is no longer in effect, since an event lists only as much as the trail had.
func (d *diagram) settle(lane int, inEffect []threads.Step) {
	g := &d.margins[lane]
	var gone []threads.Step
	for _, s := range g.standing {
		if i := slices.IndexFunc(inEffect, s.is); i >= 0 {
			inEffect = slices.Delete(inEffect, i, i+1)
		} else {
			gone = append(gone, threads.Step{Name: s.name, ID: s.id})
		}
	}
	d.takeBack(g, gone)
}
