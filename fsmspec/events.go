package fsmspec

import (
	"slices"

	"github.com/looplab/fsm"

	"github.com/parley-engine/parley/internal/doc"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/message"
)

// Directions says which events of a looplab/fsm table are messages. An event in
// both lists may be sent or received; one in neither is local.
type Directions struct{ Send, Receive []string }

// FromEvents returns the definition of one role from a looplab/fsm table, in
// which states with no way out become final. It fails as [Spec.Validate] does.
func FromEvents(protocol message.Protocol, role, initial string, events fsm.Events, dirs Directions) (*Spec, error) {
	faults := new(doc.File)
	top := place{source: faults.Root()}
	dirs.check(top, events)

	states := map[string]State{}
	targets := map[[2]string]string{}
	for _, event := range events {
		if len(event.Src) == 0 {
			top.faultf("event %s has no source state", plain.Quote(event.Name))
		}
		for _, from := range event.Src {
			edge := [2]string{from, event.Name}
			if first, taken := targets[edge]; taken && first != event.Dst {
				top.role(role).state(from).faultf("event %s leads to both %s and %s",
					plain.Quote(event.Name), plain.Quote(first), plain.Quote(event.Dst))
				continue
			}
			targets[edge] = event.Dst
			states[from] = dirs.add(states[from], event)
		}
	}
	for _, target := range targets {
		if _, hasWayOut := states[target]; !hasWayOut {
			states[target] = State{Final: true}
		}
	}

	spec := &Spec{Protocol: protocol, Roles: map[string]Role{role: {Initial: initial, States: states}}}
	if err := spec.validate(faults); err != nil {
		return nil, err
	}
	return spec, nil
}

// check refuses unknown names: a misspelt message would pass for a local event.
func (d Directions) check(top place, events fsm.Events) {
	var names []string
	for _, event := range events {
		names = append(names, event.Name)
	}
	var spell speller
	for _, name := range slices.Concat(d.Send, d.Receive) {
		if !slices.Contains(names, name) {
			top.faultf("the directions name %s, which is no event of the table%s", plain.Quote(name), spell.hint(name, names))
		}
	}
}

func (d Directions) add(state State, event fsm.EventDesc) State {
	sent, received := slices.Contains(d.Send, event.Name), slices.Contains(d.Receive, event.Name)
	if sent {
		put(&state.Send, event.Name, event.Dst)
	}
	if received {
		put(&state.Receive, event.Name, event.Dst)
	}
	if !sent && !received {
		put(&state.Event, event.Name, event.Dst)
	}
	return state
}
