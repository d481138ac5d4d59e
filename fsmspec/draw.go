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
	id, title string
	boxes     []box
	arrows    []arrow
}

// A box is a state, many states at once, or the dot from which a thread begins.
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
	shapeAny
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
	expanded := s.Expanded()
	for i, role := range slices.Sorted(maps.Keys(s.Roles)) {
		f := expanded.figure(fmt.Sprint("r", i), role, s.anyIn(role))
		f.title = s.Roles[role].title(role)
		figures = append(figures, f)
	}
	return figures
}

func (r Role) title(name string) string {
	switch {
	case r.Like != "":
		return name + " (like " + r.Like + ")"
	case r.Mirror != "":
		return name + " (mirror of " + r.Mirror + ")"
	}
	return name
}

// figure draws a role of an expanded definition. The entries of shared are drawn once
// for all the states that have them.
func (s *Spec) figure(id, name string, shared State) figure {
	role, standsFor := s.Roles[name], s.standsFor(name)
	f := figure{id: id, boxes: []box{{id: id + "_in", shape: shapeEntry}}}
	order := role.reach(anyMove, role.Initial)
	ids := map[string]string{abandoned: id + "_out"}
	for i, state := range order {
		ids[state] = fmt.Sprint(id, "_", i)
	}
	f.leave(ids[role.Initial], strokePlain)
	own, bundles := role.bundle(shared, order)
	for _, from := range order {
		state := role.States[from]
		f.boxes = append(f.boxes, state.box(ids[from], from, standsFor[from]))
		f.add(own[from], ids, s.Wins)
		if state.Timeout.After > 0 {
			to, outcome := s.givingUp(role, from)
			f.leave(ids[to], strokeTimeout, state.Timeout.label(outcome)...)
		}
	}
	for i, b := range bundles {
		f.boxes = append(f.boxes, b.box(fmt.Sprint(id, "_any", i)))
		f.add(b.entries, ids, s.Wins)
	}
	if slices.ContainsFunc(f.arrows, func(a arrow) bool { return a.to == ids[abandoned] }) {
		f.boxes = append(f.boxes, box{id: ids[abandoned], name: abandoned, shape: shapeAbandoned})
	}
	return f
}

// add draws the entries of the last box.
func (f *figure) add(moves []Move, ids map[string]string, wins []string) {
	strokes := map[Verb]stroke{Send: strokeSend, Receive: strokePlain, Event: strokeEvent}
	var ignored []string
	for _, move := range moves {
		if move.Verb == ignoring {
			ignored = append(ignored, move.Name)
		}
		for i, to := range move.To {
			f.leave(ids[to], strokes[move.Verb], move.label(i, wins))
		}
	}
	if last := &f.boxes[len(f.boxes)-1]; len(ignored) > 0 {
		last.notes = append(last.notes, "ignores "+strings.Join(ignored, ", "))
	}
}

// label names the way to one of the move's targets.
func (m Move) label(target int, wins []string) string {
	label := string(m.Verb) + " " + m.Name
	if !isLocal(m) && slices.Contains(wins, m.Name) {
		label += " (wins)"
	}
	if target > 0 {
		label += " (if chosen)"
	}
	return label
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
	if s.Commits {
		b.notes = append(b.notes, "commits")
	}
	if len(s.Defer) > 0 {
		b.notes = append(b.notes, "defers "+strings.Join(s.Defer, ", "))
	}
	return b
}
