package ledger

import (
	"fmt"

	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/threads"
)

// describe returns lines that tell how a thread came to a fault.
func describe(spec *fsmspec.Spec, events []threads.Event) []string {
	var points []string
	for _, self := range []string{buyer, shop} {
		for _, name := range stateNames(spec.Roles[self]) {
			if spec.Roles[self].States[name].Commits {
				points = append(points, self+"."+name)
			}
		}
	}
	lines := []string{fmt.Sprintf("points %v, dialect %q, sequenced %t, wins %v, trail %d", points, spec.Dialect, spec.Sequenced, spec.Wins, spec.Trail)}
	for _, e := range events {
		lines = append(lines, describeEvent(e))
	}
	return lines
}

func describeEvent(e threads.Event) string {
	line := fmt.Sprintf("%s %s #%d: %v, %s", e.Thread.Self, e.Thread.ID, e.Seq, e, e.Status)
	if m := e.Message; m != nil {
		line += fmt.Sprintf("; %s order %d seen %v ack %v %s", m.ID, m.Order, m.Received, m.Ack, m.Headers[keepsHeader(m.Dialect)])
	}
	for _, undone := range e.Undone {
		line += "; undone " + undone.Name
	}
	return line + " " + string(e.Body)
}
