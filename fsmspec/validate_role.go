package fsmspec

import (
	"maps"
	"slices"
	"strings"

	"github.com/parley-engine/parley/internal/doc"
	"github.com/parley-engine/parley/internal/ident"
	"github.com/parley-engine/parley/internal/plain"
)

// A roleCheck validates one role.
type roleCheck struct {
	Role
	*speller
	at     place
	name   string
	peer   *roleCheck // Nil unless there are two roles.
	states []string
	// partial is set if the file has transitions that could not be read, so that
	// nothing can be said of what the role never does.
	partial   bool
	receives  []string            // The messages that any state receives.
	received  map[string]string   // The same, by folded name.
	spellings map[string]string   // The first of each message and event, by folded name.
	renamed   map[string]string   // The state that has each earlier name.
	next      map[string][]string // Where each state leads, with misspelt targets mended.
}

func newRoleCheck(at place, name string, role Role, spell *speller) *roleCheck {
	r := &roleCheck{
		Role: role, speller: spell, at: at, name: name, states: inOrder(at.key("states"), role.States),
		received: map[string]string{}, spellings: map[string]string{},
		renamed: map[string]string{}, next: map[string][]string{},
	}
	for _, state := range r.states {
		r.partial = r.partial || lostTransitions(at.state(state).source)
		for _, name := range inOrder(at.state(state).key("receive"), role.States[state].Receive) {
			if folded := ident.FoldName(name); r.received[folded] == "" {
				r.received[folded] = name
				r.receives = append(r.receives, name)
			}
		}
	}
	return r
}

func lostTransitions(state doc.Value) bool {
	for _, key := range []string{"send", "receive", "event"} {
		if table := state.Get(key); table.Unreadable() || slices.ContainsFunc(table.Map(), doc.Value.Unreadable) {
			return true
		}
	}
	// A map under an unknown key may be transitions too.
	return slices.ContainsFunc(state.Map(), func(v doc.Value) bool { return v.Kind() == doc.Map && v.Unreadable() })
}

func (r *roleCheck) has(state string) bool {
	_, ok := r.States[state]
	return ok
}

func (r *roleCheck) check() {
	if r.name == "" || strings.TrimSpace(r.name) != r.name || plain.Line(r.name) != r.name {
		r.at.faultf("a role needs a name, with no control characters and no space around it")
	}
	if len(r.states) == 0 {
		r.at.key("states").faultf("states is missing or empty")
		return
	}
	startKnown := r.checkInitial(r.at.key("initial"))
	for _, name := range r.states {
		r.checkState(r.at.state(name), name, r.States[name])
	}
	if startKnown && !r.partial {
		r.checkReachable()
	}
}

func (r *roleCheck) checkInitial(at place) bool {
	switch {
	case r.Initial == "":
		at.faultf("initial is missing; want the state in which a thread begins")
	case !r.has(r.Initial):
		at.faultf("initial names the unknown state %s%s", plain.Quote(r.Initial), r.hint(r.Initial, r.states))
	case r.States[r.Initial].Final:
		at.faultf("the initial state %s is final, so a thread would end before it began", plain.Quote(r.Initial))
	default:
		return true
	}
	return false
}

// checkReachable blames only the first state of each part that is cut off, since
// a way into that one mends the rest.
func (r *roleCheck) checkReachable() {
	reached := map[string]bool{}
	r.reach(r.Initial, reached)

	// A head may lead to an earlier head but never to a later one, so taking them
	// backward leaves nothing to those that another leads to.
	var heads []string
	met := maps.Clone(reached)
	for _, name := range r.states {
		if !met[name] {
			heads = append(heads, name)
			r.reach(name, met)
		}
	}
	behind := map[string]int{}
	for _, name := range slices.Backward(heads) {
		behind[name] = r.reach(name, reached)
	}
	for _, name := range heads {
		switch n := behind[name]; {
		case n == 1:
			r.at.state(name).faultf("unreachable from the initial state %s", plain.Quote(r.Initial))
		case n > 1:
			r.at.state(name).faultf("unreachable from the initial state %s, with %d more behind it", plain.Quote(r.Initial), n-1)
		}
	}
}

// reach marks the states that from leads to, and returns how many were new.
func (r *roleCheck) reach(from string, marked map[string]bool) int {
	before := len(marked)
	for queue := []string{from}; len(queue) > 0; queue = queue[1:] {
		if state := queue[0]; !marked[state] {
			marked[state] = true
			queue = append(queue, r.next[state]...)
		}
	}
	return len(marked) - before
}
