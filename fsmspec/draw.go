package fsmspec

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// A figure is what a diagram shows of one role, in any format. Its ids are made
// up, so that no name can be taken for a keyword or for another role's state.
type figure struct {
	id, role string
	boxes    []box
	arrows   []arrow
}

// A box is a state, or the dot from which a thread begins.
type box struct {
	id, name string
	notes    []string
	shape    shape
}

type shape int

const (
	shapeState shape = iota
	shapeEntry
	shapeFinal
	shapeAbandoned
)

// An arrow joins two boxes, with a line of label for each way to take it.
type arrow struct {
	from, to string
	label    []string
	stroke   stroke
}

type stroke int

const (
	strokePlain stroke = iota
	strokeSend
	strokeEvent
	strokeTimeout
)

func (s *Spec) figures() []figure {
	var figures []figure
	for i, role := range slices.Sorted(maps.Keys(s.Roles)) {
		figures = append(figures, s.figure(fmt.Sprint("r", i), role))
	}
	return figures
}

func (s *Spec) figure(id, name string) figure {
	role, standsFor := s.Roles[name], s.standsFor(name)
	f := figure{id: id, role: name, boxes: []box{{id: id + "_in", shape: shapeEntry}}}
	order := role.walk()
	ids := map[string]string{abandoned: id + "_out"}
	for i, state := range order {
		ids[state] = fmt.Sprint(id, "_", i)
	}
	f.leave(ids[role.Initial], strokePlain)
	for _, from := range order {
		state := role.States[from]
		f.boxes = append(f.boxes, state.box(ids[from], from, standsFor[from]))
		for _, move := range state.moves() {
			f.leave(ids[move.to], move.stroke, move.label)
		}
		if state.Timeout.After > 0 {
			to, outcome := s.givingUp(role, from)
			f.leave(ids[to], strokeTimeout, state.Timeout.label(outcome)...)
		}
	}
	if slices.ContainsFunc(f.arrows, func(a arrow) bool { return a.to == ids[abandoned] }) {
		f.boxes = append(f.boxes, box{id: ids[abandoned], name: abandoned, shape: shapeAbandoned})
	}
	return f
}

// leave adds a way out of the last box. Like ways share an arrow. One that comes
// straight back is a note in the box, since Mermaid draws loops over other labels.
func (f *figure) leave(to string, stroke stroke, label ...string) {
	from := &f.boxes[len(f.boxes)-1]
	if to == from.id {
		from.notes = append(from.notes, "↻ "+strings.Join(label, ", "))
		return
	}
	for i := len(f.arrows) - 1; i >= 0 && f.arrows[i].from == from.id; i-- {
		if a := &f.arrows[i]; a.to == to && a.stroke == stroke {
			a.label = append(a.label, label...)
			return
		}
	}
	f.arrows = append(f.arrows, arrow{from.id, to, label, stroke})
}

// standsFor returns, for each state of role, the peer's states of which it is the
// counterpart. Of a peer that is not defined, only those that are followed are known.
func (s *Spec) standsFor(role string) map[string][]string {
	var theirs []string
	for name, r := range s.Roles {
		for state, defined := range r.States {
			if name == role {
				theirs = append(theirs, defined.Follows...)
			} else {
				theirs = append(theirs, state)
			}
		}
	}
	slices.Sort(theirs)
	standsFor := map[string][]string{}
	for _, peerState := range slices.Compact(theirs) {
		for _, ours := range s.Counterparts(role, peerState) {
			standsFor[ours] = append(standsFor[ours], peerState)
		}
	}
	return standsFor
}

// walk returns the states, nearest to the initial one first.
func (r Role) walk() []string {
	order, met := []string{r.Initial}, map[string]bool{r.Initial: true}
	for i := 0; i < len(order); i++ {
		for _, move := range r.States[order[i]].moves() {
			if !met[move.to] {
				met[move.to] = true
				order = append(order, move.to)
			}
		}
	}
	return order
}

type move struct {
	label, to string
	stroke    stroke
}

func (s State) moves() []move {
	var moves []move
	add := func(verb string, table map[string]string, stroke stroke) {
		for _, name := range slices.Sorted(maps.Keys(table)) {
			moves = append(moves, move{verb + " " + name, table[name], stroke})
		}
	}
	add("send", s.Send, strokeSend)
	add("receive", s.Receive, strokePlain)
	add("event", s.Event, strokeEvent)
	return moves
}

func (s State) box(id, name string, standsFor []string) box {
	b := box{id: id, name: name}
	if s.Final {
		b.shape = shapeFinal
	}
	if len(standsFor) > 0 {
		b.notes = append(b.notes, "stands for "+strings.Join(standsFor, ", "))
	}
	if s.Cancels {
		b.notes = append(b.notes, "cancels")
	}
	if len(s.Defer) > 0 {
		b.notes = append(b.notes, "defers "+strings.Join(s.Defer, ", "))
	}
	return b
}
