package main

import (
	"context"
	"fmt"
	"strings"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/engine/sim"
	"github.com/parley-engine/parley/threads"
)

// row lays out what happened, then the applicant's state and the college's.
const row = "%-68s %-10s %s\n"

func (s *stage) heading(title string) {
	fmt.Fprintf(s.out, "\n"+row, title, "APPLICANT", "COLLEGE")
}

// showMessage prints a message as it was on the wire, and where it left the parties.
func (s *stage) showMessage(delivery sim.Entry) {
	what := delivery.Packet.Name
	if m := delivery.Packet.Message; m.Report == nil && m.Body != "{}" {
		what += " " + string(m.Body)
	}
	if delivery.Outcome != threads.Applied {
		what += fmt.Sprintf(" (%s)", delivery.Outcome)
	}
	senderState := s.stored(delivery.Peer).State
	if delivery.Party == collegeDID {
		fmt.Fprintf(s.out, row, "  applicant -> college  "+what, senderState, delivery.State)
	} else {
		fmt.Fprintf(s.out, row, "  applicant <- college  "+what, delivery.State, senderState)
	}
}

// narrate is a listener that notes what the messages alone do not show.
func (s *stage) narrate(_ context.Context, e threads.Event) error {
	switch {
	case e.Kind == threads.EventError && e.Cause.Timeout:
		s.note("%s times out in %s: %q", e.Role, e.From, e.Cause.Text)
	case e.Kind == threads.EventError && e.From != e.To:
		s.note("%s goes back from %s to %s, undoing %s", e.Role, e.From, e.To, names(e.Undone))
	case e.Kind == threads.EventWarning && e.Cause.Remote:
		s.note("%s tolerates the warning %q", e.Role, e.Cause.Text)
	case e.Kind == threads.EventEscalated:
		s.note("%s escalates the warning, whose scope was %s", e.Role, e.Cause.Code.Scope())
	case e.Kind == threads.EventSent && e.Name == "decision":
		s.note("%s passes its point of no return, and keeps the fee", e.Role)
	case e.Kind == threads.EventDisputed:
		s.note("%s hears of a dispute: %s", e.Role, e.Dispute)
	case e.Kind == threads.EventSilenced:
		s.note("%s falls silent", e.Role)
	}
	return nil
}

func names(steps []threads.Step) string {
	var all []string
	for _, step := range steps {
		all = append(all, step.Name)
	}
	return strings.Join(all, ", ")
}

// note keeps a line back, so that it comes after the message that caused it.
func (s *stage) note(format string, args ...any) {
	s.notes = append(s.notes, fmt.Sprintf(format, args...))
}

func (s *stage) showNotes() {
	for _, note := range s.notes {
		fmt.Fprintln(s.out, "      *", note)
	}
	s.notes = nil
}

// showStored prints the current thread as each party's store has it.
func (s *stage) showStored() {
	for _, did := range []string{applicantDID, collegeDID} {
		t := s.stored(did)
		app, err := engine.Data[application](t)
		s.check(err)
		fmt.Fprintf(s.out, "  %-9s has stored: %s in %s, letters %q\n", t.Role, t.Status, t.State, app.Letters)
	}
}
