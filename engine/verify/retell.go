package verify

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/parley-engine/parley/internal/doc"
	"github.com/parley-engine/parley/internal/instep"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/threads"
)

// A telling is a run in words, and as the steps of a scenario.
type telling struct {
	trace, script []string
	end           *world
	raced         bool // Messages were in flight in both directions at once, since all was last quiet.
}

func (x *explorer) retell(p *path) telling {
	t := telling{trace: []string{}, end: new(x.start())}
	for _, a := range p.actions() {
		before := new(*t.end)
		did, _, _ := x.crew[0].apply(t.end, a) // The search took this very step.
		t.raced = t.raced && !before.quiet() || len(before.wires[0]) > 0 && len(before.wires[1]) > 0
		if a.kind != delay { // That shows when another message passes it.
			t.trace = append(t.trace, x.words(before, a, did))
			t.script = slices.Concat(t.script, x.choices(did), x.steps(before, a, did))
		}
	}
	var ends []string
	for i, s := range t.end.sides {
		if s.bound {
			ends = append(ends, fmt.Sprintf("%s: {state: %s, status: %s}", scalar(x.parties[i].role), scalar(s.at.name), s.status))
		}
	}
	if t.script = append(t.script, "expect: {"+strings.Join(ends, ", ")+"}"); len(ends) == 0 {
		t.script = t.script[:len(t.script)-1]
	}
	return t
}

func (x *explorer) words(before *world, a action, did outcome) string {
	role := x.parties[a.party].role
	var text string
	switch a.kind {
	case send:
		text = role + " sends " + a.name
	case fire:
		text = role + " fires " + a.name
	case report:
		text = role + " reports " + a.name
	case timeOut:
		text = role + " times out"
	case lose:
		return before.wires[1-a.party][a.index].name + " is lost on its way to " + role
	case deliver:
		if text = role + " gets " + before.wires[1-a.party][a.index].name; a.index > 0 {
			text += " ahead of " + before.wires[1-a.party][0].name
		}
		switch outcome := did[a.party].outcome; outcome {
		case threads.Refused:
			text += ", refuses it"
		case threads.Held:
			text += ", holds it"
		case threads.Ignored, threads.Duplicate, threads.Unmatched:
			text += ", ignores it"
		}
	case wait:
		text = doc.FormatDuration(a.until.since(before.now)) + " pass"
	}
	for i, result := range did {
		if result == nil {
			continue
		}
		var deeds []string
		for _, sent := range result.sent {
			if a.kind != send && (a.kind != report || sent.name != a.name) {
				deeds = append(deeds, "sends "+sent.name)
			}
		}
		if s := result.side; instep.GivenUp(s.status) && !instep.GivenUp(before.sides[i].status) {
			deeds = append(deeds, "is "+string(s.status))
		} else if s.at.name != before.sides[i].at.name {
			deeds = append(deeds, "is in "+s.at.name)
		}
		if len(deeds) > 0 && a.kind == wait {
			text += "; " + x.parties[i].role + " " + strings.Join(deeds, " and ")
		} else if len(deeds) > 0 {
			text += " and " + strings.Join(deeds, " and ")
		}
	}
	return text
}

// choices returns the steps that tell the handlers what to choose in an action.
func (x *explorer) choices(did outcome) (steps []string) {
	for i, result := range did {
		if result == nil {
			continue
		}
		for _, f := range result.forks {
			if f.kind == threads.EventReceived {
				steps = append(steps, fmt.Sprintf("{as: %s, choose: %s, to: %s}", scalar(x.parties[i].role), scalar(f.name), scalar(f.to)))
			}
		}
	}
	return steps
}

func (x *explorer) steps(before *world, a action, did outcome) []string {
	role, sender := scalar(x.parties[a.party].role), scalar(x.parties[1-a.party].role)
	switch a.kind {
	case send, fire, report:
		step := fmt.Sprintf("{as: %s, %s: %s", role, [...]string{send: "send", fire: "fire", report: "report"}[a.kind], scalar(a.name))
		if forks := did[a.party].forks; len(forks) > 0 && forks[0].kind != threads.EventReceived {
			step += ", to: " + scalar(forks[0].to)
		}
		return []string{step + "}"}
	case timeOut:
		return []string{"{timeout: " + role + "}"}
	case wait:
		return []string{"{jump: " + doc.FormatDuration(a.until.since(before.now)) + "}"}
	}
	step := "{deliver: " + sender
	if a.kind == lose {
		step = "{drop: " + sender
	}
	if a.index > 0 {
		step += fmt.Sprint(", nth: ", a.index+1)
	}
	step += "}"
	if a.name == "" {
		return []string{step}
	}
	return []string{fmt.Sprintf("{as: %s, refuse: %s, with: %s}", role, scalar(did[a.party].refused), a.name), step}
}

// Scenario returns the finding's run as a file for `parley run`, or nil if it has
// no run. The path to the definition is relative to where that file will lie. The
// scenario expects the bad end, so it passes for as long as the finding stands.
func (f *Finding) Scenario(definition string) []byte {
	if len(f.script) == 0 {
		return nil
	}
	text := fmt.Appendf(nil, "# %s: %s\ndefinition: %s\nnetwork: {manual: true}\nproblems: [{code: %q, then: %s}]\nsteps:\n",
		f.Kind, plain.Line(f.Summary), strconv.Quote(definition), escalation.Code, escalation.Then)
	for _, step := range f.script {
		text = fmt.Appendf(text, "  - %s\n", step)
	}
	return text
}

// scalar quotes a name unless YAML is sure to read it as text.
func scalar(name string) string {
	plainChar := func(r rune) bool { return 'a' <= r && r <= 'z' || '0' <= r && r <= '9' || r == '-' || r == '.' }
	if name[0] < 'a' || name == "null" || strings.ContainsFunc(name, func(r rune) bool { return !plainChar(r) }) {
		return strconv.Quote(name)
	}
	return name
}
