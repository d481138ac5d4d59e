package main

import (
	"fmt"
	"strings"
	"time"

	"github.com/parley-engine/parley/threads"
)

// What these functions return holds the peer's own text: print it through a console.

func describeStanding(id, state string, status threads.Status) string {
	if state == "" {
		return fmt.Sprintf("%s is %s", id, status)
	}
	return fmt.Sprintf("%s is %s in %s", id, status, state)
}

func describeEvent(event threads.Event) string {
	text := event.String()
	if event.Dispute != nil {
		text += ": " + event.Dispute.String()
	} else if event.Cause != nil && event.Cause.Text != "" {
		text += ": " + event.Cause.Text
	}
	if len(event.Undone) > 0 {
		names := each(event.Undone, func(step threads.Step) string { return step.Name })
		text += " [undoes " + strings.Join(names, ", ") + "]"
	}
	return text
}

func describeOutgoing(m threads.Outbound) string {
	text := "=> " + m.Type.Name() + " " + m.ID
	if m.To != "" {
		text += " to " + m.To
	}
	return text
}

func describeTime(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.UTC().Format(time.RFC3339)
}

func each[T any](items []T, describe func(T) string) (texts []string) {
	for _, item := range items {
		texts = append(texts, describe(item))
	}
	return texts
}

func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprint(n, " ", noun)
}

// A sheet is lines of labelled values.
type sheet []string

// add writes each value that is not empty on a line of its own, the first after the label.
func (s *sheet) add(label string, values ...string) {
	label += ":"
	for _, value := range values {
		if value != "" {
			*s, label = append(*s, fmt.Sprintf("  %-13s %s", label, value)), ""
		}
	}
}
