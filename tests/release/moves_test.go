package release

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/tests/release/internal/player"
	"github.com/parley-engine/parley/threads"
)

// act has one of the hosts do something, or time pass.
func (m *match) act(d dice) {
	switch i := d.IntN(2); {
	case d.chance(0.06 * m.trouble):
		m.report(d, i)
	case d.chance(0.1*m.trouble) && m.sides[1-i].thread.Status == threads.Completed:
		m.report(d, i) // The versions are most likely to differ on a problem that comes late.
	case d.chance(0.02 * m.trouble):
		m.wait(pick(d, 20*time.Minute, 2*time.Hour, 6*day, 31*day))
	case d.chance(0.3) && len(m.sides[i].thread.Parked) > 0:
		state, _ := m.state(i)
		m.order(i, player.Order{Call: player.Escalate, Name: pick(d, m.sides[i].thread.Parked...), Scope: pick(d, "", "m", problem.Scope(state))})
	default:
		m.move(d, i)
	}
}

func (m *match) state(i int) (string, fsmspec.State) {
	role := m.spec.Roles[m.roles[i]]
	name := cmp.Or(m.sides[i].thread.State, role.Initial)
	return name, role.States[name]
}

func (m *match) report(d dice, i int) {
	if m.sides[i].thread.Status == "" {
		return
	}
	here, _ := m.state(i)
	scope := pick(d, "m", "m", "p", here, pick(d, slices.Sorted(maps.Keys(m.spec.Roles[m.roles[i]].States))...))
	m.order(i, player.Order{Call: player.Report, Code: problem.Code(pick(d, "e.", "e.", "w.") + scope + pick(d, ".now", ".later"))})
}

func (m *match) move(d dice, i int) {
	s, peer := m.sides[i], m.sides[1-i]
	here, state := m.state(i)
	if d.chance(0.5) && len(state.Event) > 0 && s.thread.Status != "" {
		event := pick(d, slices.Sorted(maps.Keys(state.Event))...)
		to := pick(d, append(slices.Clone(state.Choose.Event[event]), state.Event[event])...)
		m.order(i, player.Order{Call: player.Fire, Name: event, Body: player.Body{Choose: map[string]string{s.role + " " + here: to}}})
		return
	}
	// Two openings at once would be two threads.
	if len(state.Send) == 0 || s.newest == 0 && peer.newest > 0 && !s.thread.Erred && len(s.thread.Steps) == 0 {
		return
	}
	o := player.Order{Call: player.Send, Name: pick(d, slices.Sorted(maps.Keys(state.Send))...)}
	if d.chance(0.7) && slices.Contains(m.spec.Wins, o.Name) {
		return // Most matches should get somewhere first.
	}
	o.Body.Choose = m.choices(d, i, o.Name)
	// The receiver's handler names a state in which it is sure to have stood.
	scope := pick(d, "m", "m", "p", m.spec.Roles[peer.role].Initial, "here")
	switch {
	case d.chance(0.1 * m.trouble):
		o.Body.Refuse = pick(d, append(slices.Sorted(maps.Keys(m.spec.Codes)), problem.Code("e."+scope+".no"))...)
	case d.chance(0.12 * m.trouble):
		o.Body.Warn = problem.Code("w." + scope + pick(d, ".now", ".later"))
	case d.chance(0.04 * m.trouble):
		o.Expires = m.now.Add(pick(d, -time.Second, time.Minute))
	}
	m.order(i, o)
}

// choices picks where a message leads its sender, and has its receiver choose a
// counterpart wherever one is listed.
func (m *match) choices(d dice, i int, name string) map[string]string {
	here, state := m.state(i)
	usual, peer := state.Send[name], m.roles[1-i]
	to := pick(d, append(slices.Clone(state.Choose.Send[name]), usual, usual, usual)...)
	choices, counterparts := map[string]string{m.roles[i] + " " + here: to}, m.spec.Counterparts(peer, to)
	for from, state := range m.spec.Roles[peer].States {
		for _, to := range state.Choose.Receive[name] {
			if slices.Contains(counterparts, to) {
				choices[peer+" "+from] = to
			}
		}
	}
	return choices
}
