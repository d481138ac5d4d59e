package verify

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/parley-engine/parley/internal/doc"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/threads"
)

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
	return []string{fmt.Sprintf("{as: %s, refuse: %s, with: %s}", role, scalar(did[a.party].refused), scalar(a.name)), step}
}

// Scenario returns the finding's run as a file for `parley run`, or nil if it has
// no run that a scenario can play. The path to the definition is relative to where that file will lie. The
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
