package fsmspec

import (
	"slices"
	"strings"
)

// ignoring is the verb of a [Move] that stands for an entry of ignore. It has no target.
const ignoring Verb = "ignore"

// A bundle holds the entries that every open state has, but for some. It is drawn as
// one box, in place of an arrow from each of those states.
type bundle struct {
	except  []string
	entries []Move
}

// anyIn returns the entries of a role's Any, with those that it inherits.
func (s *Spec) anyIn(name string) State {
	role := s.Roles[name]
	inherited := s.Roles[role.source()].Any.state()
	if role.Mirror != "" {
		inherited = swapped(inherited)
	}
	return role.Any.state().over(inherited)
}

// bundle takes the entries of shared out of the open states of an expanded role. It returns
// what is left to each state, and a bundle for each set of exceptions. A state that
// has an entry of its own for a name is an exception to that name alone.
func (r Role) bundle(shared State, order []string) (own map[string][]Move, bundles []bundle) {
	own = map[string][]Move{}
	for _, name := range order {
		own[name] = r.States[name].drawn()
	}
	for _, entry := range shared.drawn() {
		var having, except []string
		for _, name := range order {
			switch {
			case r.States[name].Final:
			case slices.ContainsFunc(own[name], entry.equal):
				having = append(having, name)
			default:
				except = append(except, name)
			}
		}
		if len(having) < 2 {
			continue
		}
		for _, name := range having {
			own[name] = slices.DeleteFunc(own[name], entry.equal)
		}
		i := slices.IndexFunc(bundles, func(b bundle) bool { return slices.Equal(b.except, except) })
		if i < 0 {
			i, bundles = len(bundles), append(bundles, bundle{except: except})
		}
		bundles[i].entries = append(bundles[i].entries, entry)
	}
	return own, bundles
}

// drawn returns the state's transitions, and then what it ignores.
func (s State) drawn() []Move {
	moves := s.Moves()
	for _, name := range s.Ignore {
		moves = append(moves, Move{Verb: ignoring, Name: name})
	}
	return moves
}

func (m Move) equal(other Move) bool {
	return m.Verb == other.Verb && m.Name == other.Name && slices.Equal(m.To, other.To)
}

func (b bundle) box(id string) box {
	drawn := box{id: id, name: "any open state", shape: shapeAny} // No state's name has a space.
	if len(b.except) > 0 {
		drawn.notes = []string{"except " + strings.Join(b.except, ", ")}
	}
	return drawn
}
