package scenario

import (
	"slices"

	"github.com/parley-engine/parley/engine"
)

// A chooser is what an actor's handler goes by where a transition lists several states.
type chooser struct {
	// asked is the "to" of the send or fire in hand.
	asked string
	// choices holds, by message, the choose steps that wait for one.
	choices map[string][]step
	// chosen has the state to which each step led: a message by its id, and a local event by its name.
	chosen, peersChosen map[taken]string
}

// choose picks what the scenario says, or else the counterpart of what the message's sender
// picked. A step that is applied again keeps its state where it can.
func (a *actor) choose(s *engine.Step) {
	this, listed := takenOf(s), a.spec.Roles[a.role].States[s.From()].Choose
	further := listed.Event[s.Name()]
	if s.Received() {
		further = listed.Receive[s.Name()]
	} else if s.Message() != nil {
		further = listed.Send[s.Name()]
	}

	var fitting []string
	switch waiting := a.choices[s.Name()]; {
	case s.Replaying():
		fitting = []string{a.chosen[this]}
	case s.Received() && len(waiting) > 0:
		s.Choose(waiting[0].to)
		a.choices[s.Name()] = waiting[1:]
	case s.Received():
		fitting = a.spec.Counterparts(a.role, a.peersChosen[this])
	case a.asked != "":
		s.Choose(a.asked)
		a.asked = ""
	}
	if i := slices.IndexFunc(further, func(state string) bool { return slices.Contains(fitting, state) }); i >= 0 && !slices.Contains(fitting, s.To()) {
		s.Choose(further[i])
	}
	a.chosen[this] = s.To()
}
