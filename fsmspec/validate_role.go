package fsmspec

import (
	"maps"
	"slices"
	"strings"

	"github.com/parley-engine/parley/internal/doc"
	"github.com/parley-engine/parley/internal/ident"
	"github.com/parley-engine/parley/internal/plain"
)

// A roleCheck validates one role. Faults are looked for in what is written, so that each
// is told once and at its own line, and names are looked up in what that expands to.
type roleCheck struct {
	Role // Expanded.
	*speller
	spec    *Spec
	written Role
	at      place
	name    string
	peer    *roleCheck // Nil unless there are two roles.
	states  []string
	// partial is set if the file has transitions that could not be read, so that
	// nothing can be said of what the role never does.
	partial   bool
	misled    bool                // A transition leads to an unknown state.
	receives  []string            // The messages that any state receives.
	received  map[string]string   // The same, by folded name.
	spellings map[string]string   // The first of each message and event, by folded name.
	renamed   map[string]string   // The state that has each earlier name.
	next      map[string][]string // Where each state leads, with misspelt targets mended.
}

func newRoleCheck(at place, name string, spec *Spec, expanded Role, spell *speller) *roleCheck {
	r := &roleCheck{
		Role: expanded, speller: spell, spec: spec, written: spec.Roles[name], at: at, name: name,
		states: inOrder(at.key("states"), expanded.States), partial: lostTransitions(at.key("any").source),
		received: map[string]string{}, spellings: map[string]string{},
		renamed: map[string]string{}, next: map[string][]string{},
	}
	for _, state := range r.states {
		r.partial = r.partial || lostTransitions(at.state(state).source)
		for _, name := range inOrder(at.state(state).key("receive"), r.States[state].Receive) {
			if folded := ident.FoldName(name); r.received[folded] == "" {
				r.received[folded] = name
				r.receives = append(r.receives, name)
			}
		}
		for _, move := range r.States[state].Moves() {
			r.misled = r.misled || slices.ContainsFunc(move.To, func(to string) bool { return !r.has(to) })
			r.next[state] = append(r.next[state], slices.DeleteFunc(move.To, func(to string) bool { return !r.has(to) })...)
		}
	}
	return r
}

// meet tells a role of its peer. One that is written as the other's has its spellings, and its faults.
func (r *roleCheck) meet(peer *roleCheck) {
	if r.peer = peer; r.written.source() != peer.name {
		return
	}
	r.partial = r.partial || peer.partial || peer.misled
	for _, name := range peer.states {
		for _, move := range peer.States[name].Moves() {
			if folded := ident.FoldName(move.Name); r.spellings[folded] == "" {
				r.spellings[folded] = move.Name
			}
		}
	}
}

// incomplete reports whether the role may be meant to have names that it lacks.
func (r *roleCheck) incomplete() bool { return r.partial || len(r.states) == 0 }

func lostTransitions(state doc.Value) bool {
	lost := func(to doc.Value) bool {
		return to.Unreadable() || to.Kind() == doc.List && slices.ContainsFunc(to.List(), doc.Value.Unreadable)
	}
	for _, verb := range verbs {
		if table := state.Get(string(verb)); table.Unreadable() || slices.ContainsFunc(table.Map(), lost) {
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

func (r *roleCheck) check(known *knownNames) {
	if r.name == "" || strings.TrimSpace(r.name) != r.name || plain.Line(r.name) != r.name {
		r.at.faultf("a role needs a name, with no control characters and no space around it")
	}
	if !r.checkSource() {
		return
	}
	if len(r.states) == 0 {
		r.at.key("states").faultf("states is missing or empty")
		return
	}
	startKnown := r.checkInitial(r.at.key("initial"))
	r.checkAny(r.at.key("any").called("any"), known)
	r.checkInheritedWas()
	for _, name := range inOrder(r.at.key("states"), r.written.States) {
		r.checkState(r.at.state(name), name, known)
	}
	if startKnown && !r.partial {
		r.checkReachable()
	}
}

// checkSource reports whether the role that this one is written as, if any, has states to give.
func (r *roleCheck) checkSource() bool {
	key, name := "like", r.written.source()
	if r.written.Like == "" {
		key = "mirror"
	}
	switch source, ok := r.spec.Roles[name]; {
	case name == "":
		return !r.at.key("like").source.Unreadable() && !r.at.key("mirror").source.Unreadable()
	case r.written.Like != "" && r.written.Mirror != "":
		r.at.key("mirror").faultf("it has both like and mirror; keep one")
	case name == r.name:
		r.at.key(key).faultf("%s names the role itself; want the other one", key)
	case !ok:
		r.at.key(key).faultf("%s names the unknown role %s%s", key, plain.Quote(name), r.hint(name, slices.Sorted(maps.Keys(r.spec.Roles))))
	case source.source() != "":
		r.at.key(key).faultf("%s names %s, which has a like or mirror itself; write one role out", key, plain.Quote(name))
	default:
		_, begins := source.States[source.Initial]
		return begins // Otherwise that role has the fault.
	}
	return false
}

func (r *roleCheck) checkAny(at place, known *knownNames) {
	shared := r.written.Any
	targets := r.checkEntries(at, shared.state(), known)
	r.next[r.Initial] = append(r.next[r.Initial], targets...)
	inherited := r.spec.Roles[r.written.source()].States
	for i, name := range shared.Except {
		if _, dropped := inherited[name]; !r.has(name) && !dropped {
			at.key("except").item(i).faultf("except names the unknown state %s%s", plain.Quote(name), r.hint(name, r.states))
		}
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
	r.markReached(r.Initial, reached)

	// A head may lead to an earlier head but never to a later one, so taking them
	// backward leaves nothing to those that another leads to.
	var heads []string
	met := maps.Clone(reached)
	for _, name := range r.states {
		if !met[name] {
			heads = append(heads, name)
			r.markReached(name, met)
		}
	}
	behind := map[string]int{}
	for _, name := range slices.Backward(heads) {
		behind[name] = r.markReached(name, reached)
	}
	for _, name := range heads {
		switch n := behind[name]; {
		case n == 1:
			r.at.state(name).faultf("unreachable from the initial state %s%s", plain.Quote(r.Initial), r.overlayHint(name))
		case n > 1:
			r.at.state(name).faultf("unreachable from the initial state %s, with %d more behind it", plain.Quote(r.Initial), n-1)
		}
	}
}

// overlayHint guesses the inherited state over which one was meant to be laid.
func (r *roleCheck) overlayHint(name string) string {
	inherited := r.spec.Roles[r.written.source()].States
	if _, laid := inherited[name]; laid {
		return ""
	}
	return r.hint(name, slices.Sorted(maps.Keys(inherited)))
}

// markReached marks the states that from leads to, and returns how many were new.
func (r *roleCheck) markReached(from string, marked map[string]bool) int {
	before := len(marked)
	for queue := []string{from}; len(queue) > 0; queue = queue[1:] {
		if state := queue[0]; !marked[state] {
			marked[state] = true
			queue = append(queue, r.next[state]...)
		}
	}
	return len(marked) - before
}
