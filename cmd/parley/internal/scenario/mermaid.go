package scenario

import (
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/parley-engine/parley/engine/sim"
	"github.com/parley-engine/parley/internal/instep"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/threads"
)

// Mermaid returns the run as a sequence diagram. A message is drawn when it arrives
// or is lost, and notes show what the arrows do not.
func (r *Result) Mermaid() string {
	d := diagram{roles: r.roles, points: r.points}
	d.text.WriteString("sequenceDiagram\n")
	for _, role := range r.roles {
		fmt.Fprintf(&d.text, "    participant %s as %s\n", d.id(role), escape(role))
	}
	for _, entry := range r.Transcript {
		d.draw(entry)
	}
	for _, packet := range r.inFlight {
		d.arrow(&packet, "--)", "in flight")
	}
	return d.text.String()
}

type diagram struct {
	text   strings.Builder
	roles  []string
	points map[string]string
	now    time.Time // Of the last entry.
}

// both stands for the two participants in a note.
const both = "A,B"

// id returns a role's participant. Its own name might be a keyword.
func (d *diagram) id(role string) string {
	if role == d.roles[0] {
		return "A"
	}
	return "B"
}

func (d *diagram) draw(e sim.Entry) {
	// The time that messages take would only be clutter.
	if gap := e.At.Sub(d.now); !d.now.IsZero() && gap >= time.Minute {
		d.note(both, roughly(gap)+" later")
	}
	d.now = e.At
	switch e.Kind {
	case sim.Delivered:
		remark := string(e.Outcome)
		if e.Outcome == threads.Applied {
			remark = ""
		}
		d.arrow(e.Packet, "->>", remark)
	case sim.Dropped, sim.Unreachable:
		d.arrow(e.Packet, "-x", "lost")
	case sim.Partitioned, sim.Healed:
		d.note(both, string(e.Kind))
	case sim.Restarted:
		d.note(d.id(e.Party), string(e.Kind))
	case sim.Heard:
		if text := caption(e.Event, d.points[e.Party]); text != "" {
			d.note(d.id(e.Party), text)
		}
	}
}

func (d *diagram) arrow(p *sim.Packet, head, remark string) {
	label := p.Name
	if remark != "" {
		label += " (" + remark + ")"
	}
	fmt.Fprintf(&d.text, "    %s%s%s: %s\n", d.id(p.From), head, d.id(p.To), escape(label))
}

func (d *diagram) note(over, text string) {
	fmt.Fprintf(&d.text, "    Note over %s: %s\n", over, escape(text))
}

// caption puts an event into words, unless an arrow tells of it.
func caption(e *threads.Event, point string) string {
	shown := []threads.EventKind{threads.EventSent, threads.EventReceived, threads.EventHeld, threads.EventResent, threads.EventAcked}
	switch {
	case slices.Contains(shown, e.Kind):
		return ""
	case e.Kind == threads.EventCompleted:
		return "completed in " + e.To
	case e.Dispute != nil:
		return "disputed, " + e.Dispute.String()
	case e.Kind == threads.EventSilenced:
		return Ending(threads.Silenced, point)
	case e.Kind != threads.EventError:
		return strings.TrimSpace(string(e.Kind) + " " + e.Name)
	}
	return AfterError(e, point)
}

// Ending says how a thread was given up. The point is the state at its point of no return, or "".
func Ending(status threads.Status, point string) string {
	if point == "" {
		return string(status)
	}
	return string(status) + " at its point in " + point
}

// AfterError says where the event of an error left its thread. The point is as for [Ending].
func AfterError(e *threads.Event, point string) string {
	text := "stays in " + e.To
	if instep.GivenUp(e.Status) {
		text = Ending(e.Status, point)
	} else if e.From != e.To || len(e.Undone) > 0 {
		text = "back to " + e.To
	}
	if e.Cause.Timeout {
		return "times out, " + text
	}
	return text
}

// roughly rounds a gap of a minute or more to a unit that suits it.
func roughly(gap time.Duration) string {
	unit, name := time.Minute, "m"
	if gap >= 47*time.Hour {
		unit, name = 24*time.Hour, "d"
	} else if gap >= 2*time.Hour {
		unit, name = time.Hour, "h"
	}
	return fmt.Sprint(int64(gap.Round(unit)/unit), name)
}

// escape writes as an entity each character that Mermaid or HTML might act on.
func escape(text string) string {
	var out strings.Builder
	for _, r := range plain.Line(text) {
		if unicode.IsLetter(r) || unicode.IsDigit(r) || strings.ContainsRune(" -.,()", r) {
			out.WriteRune(r)
		} else {
			fmt.Fprintf(&out, "#%d;", r)
		}
	}
	return out.String()
}
