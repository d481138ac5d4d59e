package page

import (
	"time"

	"github.com/parley-engine/parley/cmd/parley/internal/scenario"
	"github.com/parley-engine/parley/engine/sim"
	"github.com/parley-engine/parley/internal/doc"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/threads"
)

// A diagram turns a transcript into rows and arrows. Packet n is the arrow n-1.
type diagram struct {
	*Run
	right string // The party in lane 1.
	now   time.Time
	cut   bool

	margins    [2]margin
	copies     map[string][]*Arrow // By the id of their message.
	plaintexts map[message.JSON]int
}

func newDiagram(right string) *diagram {
	return &diagram{Run: &Run{}, right: right, copies: map[string][]*Arrow{}, plaintexts: map[message.JSON]int{}}
}

func (d *diagram) lane(party string) int {
	if party == d.right {
		return 1
	}
	return 0
}

// row adds one to the frame that is being drawn.
func (d *diagram) row(band string) int {
	d.Rows = append(d.Rows, Row{Frame: len(d.Frames), Band: band})
	return len(d.Rows) - 1
}

func (d *diagram) mark(row, lane int, tone Tone, text string) *Mark {
	m := &Mark{Lane: lane, Frame: len(d.Frames), Tone: tone, Text: text}
	d.Rows[row].Marks = append(d.Rows[row].Marks, m)
	return m
}

func (d *diagram) draw(m scenario.Moment) {
	for lane, side := range m.Sides {
		d.margins[lane].rows, d.margins[lane].pointState = map[string]int{}, side.Thread.Point
	}
	for _, e := range m.Entries {
		d.reach(e.At)
		d.enter(e)
	}
	for lane, side := range m.Sides {
		d.settle(lane, side.Steps)
		d.makeFinal(lane, &side.Thread)
	}
	d.reach(m.Now)
}

// reach shows that time has passed, unless it is as little as a message takes.
func (d *diagram) reach(t time.Time) {
	if gap := t.Sub(d.now); gap >= time.Minute {
		d.row(doc.FormatDuration(gap.Round(time.Minute)) + " later")
		clear(d.margins[0].rows)
		clear(d.margins[1].rows)
	}
	d.now = t
}

func (d *diagram) enter(e sim.Entry) {
	lane := d.lane(e.Party)
	switch e.Kind {
	case sim.Posted, sim.Duplicated:
		id := e.Packet.Message.ID
		a := d.arrow(lane, e.Packet.Name, e.Packet.Message)
		if earlier := d.copies[id]; len(earlier) > 0 {
			a.Name, a.Tone, a.Remark = earlier[0].Name, earlier[0].Tone, "again"
		}
		if d.copies[id] = append(d.copies[id], a); e.Kind == sim.Duplicated {
			a.Remark = "copy"
		} else {
			d.margins[lane].rows[id] = a.Start
		}
	case sim.Delivered:
		// An arrow is level unless something happened while it was on its way.
		a := d.Arrows[e.Packet.Number-1]
		if a.Ended = len(d.Frames); a.Start != len(d.Rows)-1 {
			a.End = d.row("")
		}
		d.margins[lane].rows[e.Packet.Message.ID] = a.End
		if e.Outcome != threads.Applied && e.Outcome != "" {
			d.mark(a.End, lane, toneNote, string(e.Outcome))
		}
	case sim.Dropped, sim.Unreachable:
		a := d.Arrows[e.Packet.Number-1]
		a.Ended, a.Lost = len(d.Frames), true
	case sim.Partitioned, sim.Healed:
		d.cut = e.Kind == sim.Partitioned
		d.row(string(e.Kind))
	case sim.Restarted:
		d.mark(d.row(""), lane, toneNote, "restarted")
	case sim.Failed:
		d.mark(d.row(""), lane, toneError, e.Failure)
	case sim.Heard:
		d.hear(lane, e.Event)
	}
}

// arrow starts one on a new row. The message is nil if it was not kept.
func (d *diagram) arrow(from int, name string, m *message.Message) *Arrow {
	row := d.row("")
	a := &Arrow{Name: name, From: from, Tone: toneNote, Start: row, End: row}
	d.Arrows = append(d.Arrows, a)
	if m == nil {
		return a
	}
	if m.Report != nil {
		if a.Name, a.Tone = string(m.Report.Code), toneError; m.Report.Code.IsWarning() {
			a.Tone = toneWarning
		}
	}
	if m.Type.Name() == "empty" && len(m.PleaseAck) > 0 { // Its headers are all that it says.
		a.Remark = "asks for an ack"
	} else if m.Type.Name() == "empty" && len(m.Ack) > 0 {
		a.Remark = "ack"
	}
	index, known := d.plaintexts[m.Plaintext]
	if !known {
		index = len(d.Plaintexts)
		d.plaintexts[m.Plaintext], d.Plaintexts = index, append(d.Plaintexts, indent(m.Plaintext))
	}
	a.Plaintext = &index
	return a
}
