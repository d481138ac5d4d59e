package fsmspec

import (
	"maps"
	"slices"
)

// A Verb is the way in which a transition is taken, and its key in a file.
type Verb string

// The verbs.
const (
	Send    Verb = "send"
	Receive Verb = "receive"
	Event   Verb = "event"
)

var verbs = []Verb{Send, Receive, Event}

// A Move is one transition out of a state.
type Move struct {
	Verb Verb
	// Name is that of the message or local event.
	Name string
	// To has the state that it leads to, and then any that a handler may choose instead.
	To []string
}

// Moves returns the state's transitions: what it sends, what it receives, and its
// local events, each sorted by name.
func (s State) Moves() []Move {
	var moves []Move
	for _, verb := range verbs {
		targets, _ := s.tables(verb)
		for _, name := range slices.Sorted(maps.Keys(*targets)) {
			moves = append(moves, s.move(verb, name))
		}
	}
	return moves
}

func (s *State) tables(verb Verb) (targets *map[string]string, choices *map[string][]string) {
	switch verb {
	case Send:
		return &s.Send, &s.Choose.Send
	case Receive:
		return &s.Receive, &s.Choose.Receive
	default:
		return &s.Event, &s.Choose.Event
	}
}

// move returns a transition, which has no targets if the state lacks it.
func (s *State) move(verb Verb, name string) Move {
	move := Move{Verb: verb, Name: name}
	targets, choices := s.tables(verb)
	if first, ok := (*targets)[name]; ok {
		move.To = append([]string{first}, (*choices)[name]...)
	}
	return move
}

// set adds a transition. It changes the state's maps, which must be its own.
func (s *State) set(move Move) {
	targets, choices := s.tables(move.Verb)
	put(targets, move.Name, move.To[0])
	if len(move.To) > 1 {
		put(choices, move.Name, move.To[1:])
	}
}

func put[T any](m *map[string]T, key string, value T) {
	if *m == nil {
		*m = map[string]T{}
	}
	(*m)[key] = value
}

// state returns the entries as a state that has only those.
func (a Any) state() State {
	return State{Send: a.Send, Receive: a.Receive, Event: a.Event, Choose: a.Choose, Ignore: a.Ignore}
}

func anyOf(s State, except []string) Any {
	return Any{Send: s.Send, Receive: s.Receive, Event: s.Event, Choose: s.Choose, Ignore: s.Ignore, Except: except}
}
