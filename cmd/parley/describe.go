package main

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/message"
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
	if event.Cause != nil && event.Cause.Text != "" {
		text += ": " + event.Cause.Text
	}
	if len(event.Undone) > 0 {
		text += " [undoes " + describeSteps(event.Undone) + "]"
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

// describeThread returns a line for each thing that the thread has.
func describeThread(t *engine.Thread) []string {
	var lines []string
	add := func(name, value string) {
		if value != "" {
			lines = append(lines, fmt.Sprintf("%-14s %s", name+":", value))
		}
	}
	add("peer", t.Peer)
	add("steps", describeSteps(t.Trail))
	add("errors", strconv.Itoa(t.Errors))
	if t.Cause != nil {
		add("last error", strings.TrimSpace(string(t.Cause.Code)+" "+t.Cause.Text))
	}
	add("deadline", describeTime(t.Deadline))
	add("peer deadline", describeTime(t.PeerDeadline))
	add("held", describeMessages(t.Held))
	add("parked", describeMessages(t.Parked))
	return lines
}

func describeSteps(steps []threads.Step) string {
	var names []string
	for _, step := range steps {
		names = append(names, step.Name)
	}
	return strings.Join(names, ", ")
}

func describeMessages(messages []*message.Message) string {
	var names []string
	for _, m := range messages {
		names = append(names, m.Type.Name()+" "+m.ID)
	}
	return strings.Join(names, ", ")
}

func describeTime(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.UTC().Format(time.RFC3339)
}
