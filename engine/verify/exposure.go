package verify

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/parley-engine/parley/threads"
)

// An Exposure says in a sentence what a role's peer can take back, and until when.
type Exposure struct {
	Role    string `json:"role"`
	Summary string `json:"summary"`
}

// An exposure gathers, from the steps of a party, those that stood without being final. It
// has their transitions by the state in which they became so, or by one of the keys below.
type exposure map[string]map[int]bool

// Keys that are no states.
const (
	seen    = ""  // Any step that was not final at once.
	forGood = " " // One that was not when the thread had completed with a message of its own.
)

func (e *exposure) add(until string, h history, from, to int) {
	for i := from; i < min(to, h.len()); i++ {
		if (*e)[until] == nil {
			(*e)[until] = map[int]bool{}
		}
		(*e)[until][h.transition(i)] = true
	}
}

// note does nothing on a nil exposure.
func (e *exposure) note(p *party, before, after *side) {
	if e == nil {
		return
	}
	h := after.history
	e.add(seen, h, after.final, h.len())
	e.add(after.at.name, h, before.final, min(after.final, before.history.len()))
	if after.status != threads.Completed {
		return
	}
	// After a local event the peer has no message to refuse, and no error reopens the thread.
	if last := p.transitions[h.transition(h.len()-1)]; last.kind == threads.EventFired {
		e.add(after.at.name, h, after.final, h.len()-1)
	} else if last.kind == threads.EventSent {
		e.add(forGood, h, after.final, h.len())
	}
}

// exploreHonestly is [explorer.exploreFaultless], and says from its runs what each role's peer can take back.
func (x *explorer) exploreHonestly(ctx context.Context) error {
	for _, k := range x.crew {
		k.actors[0].exposure, k.actors[1].exposure = &exposure{}, &exposure{}
	}
	err := x.exploreFaultless(ctx)
	all := [2]exposure{{}, {}}
	for _, k := range x.crew {
		for i, a := range k.actors {
			if all[i].merge(*a.exposure); x.opener != 0 { // The roles are the same, and only one has opened.
				all[1-i].merge(*a.exposure)
			}
			a.exposure = nil
		}
	}
	if err != nil || x.result.Cut != "" || slices.ContainsFunc(x.found, isError) {
		return err
	}
	for i, p := range x.parties {
		x.result.Exposures = append(x.result.Exposures, Exposure{p.role, all[i].describe(p)})
	}
	return nil
}

func (e exposure) merge(other exposure) {
	for until, transitions := range other {
		if e[until] == nil {
			e[until] = map[int]bool{}
		}
		maps.Copy(e[until], transitions)
	}
}

func (e exposure) describe(p *party) string {
	var groups []string            // Lists of steps, in the order in which they become final.
	until := map[string][]string{} // The states in which each does.
	unbounded := e.names(p, seen)
	for _, at := range p.inOrder() {
		names := e.names(p, at)
		if len(names) == 0 {
			continue
		}
		unbounded = slices.DeleteFunc(unbounded, func(name string) bool { return slices.Contains(names, name) })
		group := strings.Join(names, ", ")
		if until[group] = append(until[group], at); len(until[group]) == 1 {
			groups = append(groups, group)
		}
	}
	var parts []string
	for _, group := range groups {
		parts = append(parts, fmt.Sprintf("%s until %s reaches %s", group, p.role, either(until[group]...)))
	}
	finished := e.names(p, forGood)
	if unbounded = slices.DeleteFunc(unbounded, func(name string) bool { return slices.Contains(finished, name) }); len(unbounded) > 0 {
		parts = append(parts, strings.Join(unbounded, ", ")+" for as long as the thread is open")
	}
	if len(finished) > 0 {
		parts = append(parts, fmt.Sprintf("%s at any time, if %s finishes by sending", strings.Join(finished, ", "), p.role))
	}
	if len(parts) == 0 {
		return p.role + "'s peer can take back nothing"
	}
	return p.role + "'s peer can take back " + strings.Join(parts, "; ")
}

// names lists the steps under a key, each once, in the order in which the role can come to them.
func (e exposure) names(p *party, key string) (names []string) {
	for _, state := range p.inOrder() {
		for number, t := range p.transitions {
			if t.from == state && e[key][number] && !slices.Contains(names, t.name) {
				names = append(names, t.name)
			}
		}
	}
	return names
}

// inOrder returns the role's states, the nearest to its initial one first.
func (p *party) inOrder() []string {
	states := []string{p.protocol.Initial}
	for i := 0; i < len(states); i++ {
		for _, move := range p.stateOf[states[i]].Moves() {
			for _, to := range move.To {
				if !slices.Contains(states, to) {
					states = append(states, to)
				}
			}
		}
	}
	return states
}
