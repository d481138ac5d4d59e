package fsmspec

import (
	"fmt"
	"html"
	"strings"

	"github.com/parley-engine/parley/internal/plain"
)

const dotHeader = `digraph {
  graph [fontname=Helvetica, pencolor=transparent, nodesep=0.4]
  node [fontname=Helvetica, fontsize=12, shape=box, style=rounded]
  edge [fontname=Helvetica, fontsize=11]
`

var (
	dotShapes = [...]string{
		shapeState:     "",
		shapeEntry:     ", shape=point, width=0.15",
		shapeFinal:     ", peripheries=2",
		shapeAbandoned: ", shape=octagon, style=solid",
		shapeAny:       ", shape=ellipse, style=dashed",
	}
	dotStrokes = [...]string{
		strokePlain:   "",
		strokeSend:    ", penwidth=2.2",
		strokeEvent:   ", style=dotted",
		strokeTimeout: ", style=dashed, color=firebrick, fontcolor=firebrick",
	}
)

// DOT draws what [Spec.Mermaid] does, for Graphviz. Timeouts are dashed and red.
func (s *Spec) DOT() string {
	var out strings.Builder
	out.WriteString(dotHeader)
	for _, f := range s.figures() {
		fmt.Fprintf(&out, "  subgraph cluster_%s {\n    label=<<b>%s</b>>\n", f.id, dotText(f.title))
		for _, b := range f.boxes {
			fmt.Fprintf(&out, "    %s [label=%s%s]\n", b.id, b.dotLabel(), dotShapes[b.shape])
		}
		for _, a := range f.arrows {
			fmt.Fprintf(&out, "    %s -> %s [label=%s%s]\n", a.from, a.to, a.dotLabel(), dotStrokes[a.stroke])
		}
		out.WriteString("  }\n")
	}
	out.WriteString("}\n")
	return out.String()
}

func (b box) dotLabel() string {
	if b.name == "" {
		return `""`
	}
	label := "<b>" + dotText(b.name) + "</b>"
	for _, note := range b.notes {
		label += `<br/><font point-size="10">` + dotText(note) + "</font>"
	}
	return "<" + label + ">"
}

func (a arrow) dotLabel() string {
	if len(a.label) == 0 {
		return `""`
	}
	var label strings.Builder
	for _, line := range a.label {
		label.WriteString("  " + dotText(line) + `  <br align="left"/>`) // Spaces keep it off the arrows.
	}
	return "<" + label.String() + ">"
}

// dotText escapes text for an HTML-like label, in which Graphviz still expands
// \N and the like, and trips over a bare closing bracket.
func dotText(text string) string {
	return strings.NewReplacer(`\`, `\\`, "]", "&#93;").Replace(html.EscapeString(plain.Line(text)))
}
