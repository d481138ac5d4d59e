package fsmspec

import (
	"fmt"
	"strings"
	"unicode"
)

// Mermaid draws a valid definition as a Mermaid flowchart, a frame for each role.
// The same definition always gives the same text.
//
// A dot points to the initial state, and a final one has a double border. An arrow
// is thick for a message sent, thin for one received, and dotted for a local event
// or a timeout. A state lists the peer's states that it stands for (when the peer
// goes back to one of those, we go back here), the messages that it defers or
// ignores, and, after ↻, what leads back to itself.
//
// A role that is written as the other is drawn in full. The entries of its Any leave
// an oval, "any open state". A winning message is marked "(wins)", and the way to a
// state that a handler must choose "(if chosen)".
func (s *Spec) Mermaid() string {
	var out strings.Builder
	out.WriteString("flowchart LR\n")
	figures := s.figures()
	for _, f := range figures {
		fmt.Fprintf(&out, "  subgraph %s[\"%s\"]\n    direction TB\n", f.id, mermaidText(f.title))
		for _, b := range f.boxes {
			fmt.Fprintf(&out, "    %s\n", b.mermaid())
		}
		for _, a := range f.arrows {
			fmt.Fprintf(&out, "    %s\n", a.mermaid())
		}
		out.WriteString("  end\n")
	}
	if len(figures) == 2 { // An unseen link keeps the roles side by side, in order.
		fmt.Fprintf(&out, "  %s ~~~ %s\n", figures[0].id, figures[1].id)
	}
	return out.String()
}

func (b box) mermaid() string {
	label := "<b>" + mermaidText(b.name) + "</b>"
	if len(b.notes) > 0 {
		label += "<br><small>" + mermaidLines(b.notes) + "</small>"
	}
	switch b.shape {
	case shapeEntry:
		return b.id + `((" "))`
	case shapeFinal:
		return b.id + `[["` + label + `"]]`
	case shapeAbandoned:
		return b.id + `{{"` + label + `"}}`
	case shapeAny:
		return b.id + `(["` + label + `"])`
	default:
		return b.id + `("` + label + `")`
	}
}

func (a arrow) mermaid() string {
	line := [...]string{strokePlain: "-->", strokeSend: "==>", strokeEvent: "-.->", strokeTimeout: "-.->"}[a.stroke]
	if len(a.label) > 0 {
		line += `|"` + mermaidLines(a.label) + `"|`
	}
	return a.from + " " + line + " " + a.to
}

func mermaidLines(lines []string) string {
	escaped := make([]string, len(lines))
	for i, line := range lines {
		escaped[i] = mermaidText(line)
	}
	return strings.Join(escaped, "<br>")
}

// mermaidText writes nearly all but letters and digits as entities, since even
// between quotes Mermaid looks for Markdown, HTML, icons and formulas.
func mermaidText(text string) string {
	var out strings.Builder
	for i, r := range text {
		if unicode.IsLetter(r) || unicode.IsDigit(r) || i > 0 && strings.ContainsRune(" -,↻", r) {
			out.WriteRune(r)
		} else {
			fmt.Fprintf(&out, "#%d;", r)
		}
	}
	// Mermaid takes any line that holds "direction TB" or the like for that statement.
	return strings.ReplaceAll(out.String(), "direction ", "direction#32;")
}
