package verify

import (
	"fmt"
	"slices"
	"strings"

	"github.com/parley-engine/parley/internal/doc"
	"github.com/parley-engine/parley/internal/instep"
	"github.com/parley-engine/parley/threads"
)

// A telling is a run in words, and as the steps of a scenario.
type telling struct {
	trace, script []string
	end           *world
	timedOut      subject // The party that last gave up a wait, and where.
	raced         bool    // Messages were in flight in both directions at once, since all was last quiet.
}

func (x *explorer) retell(p *path) telling {
	t := telling{trace: []string{}, end: new(x.start())}
	balked := false
	for _, a := range p.actions() {
		before := new(*t.end)
		did, _, _ := x.crew[0].apply(t.end, a) // The search took this very step.
		t.raced = t.raced && !before.quiet() || len(before.wires[0]) > 0 && len(before.wires[1]) > 0
		for i, s := range before.sides {
			if a.kind == timeOut && i == int(a.party) || a.kind == wait && s.deadline != 0 && s.deadline <= a.until {
				t.timedOut = subject{role: x.parties[i].role, state: s.at.name}
			}
		}
		if balked = balked || a.balk > 0; a.kind != delay { // That shows when another message passes it.
			t.trace = append(t.trace, x.traceLine(before, a, did))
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
	if balked {
		t.script = nil // A scenario's handlers cannot refuse a step that is applied again.
	}
	return t
}

func (x *explorer) traceLine(before *world, a action, did outcome) string {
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
	if a.balk > 0 {
		text += ", refuses " + did[a.party].replays[a.balk-1] + " as that is applied again"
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
		if result.side.disputed && !before.sides[i].disputed {
			deeds = append(deeds, "hears of a dispute")
		}
		if len(deeds) > 0 && a.kind == wait {
			text += "; " + x.parties[i].role + " " + strings.Join(deeds, " and ")
		} else if len(deeds) > 0 {
			text += " and " + strings.Join(deeds, " and ")
		}
	}
	return text
}
