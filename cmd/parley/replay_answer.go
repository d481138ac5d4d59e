package main

import (
	"fmt"
	"strings"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// The outcomes that replay adds to the engine's.
const (
	advanced threads.Outcome = "advanced"
	shown    threads.Outcome = "shown"
	badLine  threads.Outcome = "error"
)

// An answer is what became of one input. Other programs rely on its JSON form.
type answer struct {
	Outcome   threads.Outcome `json:"outcome"`
	Thread    string          `json:"thread"`
	State     string          `json:"state"`
	Status    threads.Status  `json:"status"`
	Sent      []message.JSON  `json:"sent"`
	Events    []threads.Event `json:"events"`
	Details   *threadDetails  `json:"details,omitzero"`
	Error     string          `json:"error,omitzero"`
	ErrorKind problem.Kind    `json:"error_kind,omitzero"`

	title    string // The input in a word or two.
	outgoing []threads.Outbound
}

// answered keeps the result even if there is an error: a deadline may have fired
// before the call failed, and its report must still reach the peer.
func answered(result engine.Result, err error) answer {
	a := answer{
		Outcome: result.Outcome, Thread: result.Thread.ID, State: result.State, Status: result.Status,
		Sent: []message.JSON{}, Events: orEmpty(result.Events), outgoing: result.Sent,
	}
	for _, m := range result.Sent {
		a.Sent = append(a.Sent, message.JSON(m.Plaintext))
	}
	if err != nil {
		a.Outcome = badLine
		a.ErrorKind, a.Error = fail.Split(err)
		if a.Status == "" {
			a.Thread = "" // A start that failed leaves an id that names nothing.
		}
	}
	return a
}

func failed(err error) answer { return answered(engine.Result{}, err) }

func resultOf(thread engine.Thread) engine.Result {
	return engine.Result{Thread: thread.Key, State: thread.State, Status: thread.Status}
}

func (a *answer) print(c *console, file string, line int) error {
	if c.json {
		return c.printJSON(a)
	}
	if a.Error == "" || len(a.Events)+len(a.Sent) > 0 {
		if err := c.printLines(a.transcript(line)); err != nil {
			return err
		}
	}
	if a.Error != "" {
		c.printFault(file, line, a.Error)
	}
	return nil
}

func (a *answer) transcript(line int) []string {
	head := fmt.Sprintf("%d: %s: %s", line, a.title, a.Outcome)
	if a.Status != "" {
		head += "; " + describeStanding(a.Thread, a.State, a.Status)
	}
	var body []string
	for _, event := range a.Events {
		body = append(body, a.on(event.Thread)+describeEvent(event))
	}
	for _, m := range a.outgoing {
		body = append(body, a.on(m.Thread)+describeOutgoing(m))
	}
	if a.Details != nil {
		for _, text := range a.Details.text[1:] {
			body = append(body, strings.TrimPrefix(text, "  "))
		}
	}
	lines := []string{head}
	for _, text := range body {
		lines = append(lines, "    "+text)
	}
	return lines
}

// on names a thread, unless the first line of the transcript does.
func (a *answer) on(thread threads.Key) string {
	if thread.ID == "" || thread.ID == a.Thread && a.Status != "" {
		return ""
	}
	return "[" + thread.ID + "] "
}
