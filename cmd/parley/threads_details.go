package main

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// threadDetails is all that is stored of a thread. Other programs rely on its JSON form.
type threadDetails struct {
	summary
	Identity     string             `json:"identity,omitzero"`
	Thid         string             `json:"thid,omitzero"`
	Abandoning   problem.Code       `json:"abandoning,omitzero"`
	Dialect      message.Dialect    `json:"dialect"`
	Data         message.JSON       `json:"data,omitzero"`
	Trail        []threads.Step     `json:"trail"`
	Final        int                `json:"final,omitzero"`
	Cause        *threads.Cause     `json:"cause,omitzero"`
	PeerDeadline time.Time          `json:"peer_deadline,omitzero"`
	Held         []*message.Message `json:"held"`
	Parked       []*message.Message `json:"parked"`
	Parent       string             `json:"parent"`
	Children     []string           `json:"children"`
	Deliveries   []delivery         `json:"deliveries"`

	text []string // The same for people, under a heading.
}

// A delivery is an [engine.Delivery] with its message as JSON, not as bytes.
type delivery struct {
	Message     message.JSON       `json:"message,omitzero"`
	To          string             `json:"to,omitzero"`
	Event       *threads.Event     `json:"event,omitzero"`
	Job         *engine.PendingJob `json:"job,omitzero"`
	Undelivered bool               `json:"undelivered"`
	Failure     string             `json:"failure,omitzero"`
	Attempts    int                `json:"attempts"`
	Next        time.Time          `json:"next,omitzero"`
}

func readThread(ctx context.Context, e *engine.Engine, key threads.Key) (t engine.Thread, pending []engine.Delivery, err error) {
	if t, err = e.Thread(ctx, key); err == nil {
		pending, err = e.Pending(ctx, key)
	}
	return t, pending, err
}

func readDetails(ctx context.Context, e *engine.Engine, key threads.Key) (*threadDetails, error) {
	t, pending, err := readThread(ctx, e, key)
	if err != nil {
		return nil, err
	}
	p := &threadDetails{
		summary: summaryOf(&t), Identity: t.Identity, Thid: t.Thid, Abandoning: t.Abandoning, Dialect: t.Dialect, Data: t.Data,
		Trail: orEmpty(t.Trail), Final: t.Final, Cause: t.Cause, PeerDeadline: t.PeerDeadline, Held: orEmpty(t.Held), Parked: orEmpty(t.Parked),
		Parent: t.Parent, Children: orEmpty(t.Children), Deliveries: []delivery{}, text: describeThread(&t, pending),
	}
	for _, d := range pending {
		entry := delivery{Event: d.Event, Job: d.Job, Undelivered: d.Undelivered, Failure: d.Failure, Attempts: d.Attempts, Next: d.Next}
		if d.Message != nil {
			entry.Message, entry.To = message.JSON(d.Message.Plaintext), d.Message.To
		}
		p.Deliveries = append(p.Deliveries, entry)
	}
	return p, nil
}

func describeThread(t *engine.Thread, pending []engine.Delivery) []string {
	lines := sheet{describeStanding(t.Key.ID, t.State, t.Status)}
	if t.Abandoning != "" {
		lines.add("abandoning", "with "+string(t.Abandoning)+", when an engine next runs")
	}
	if t.Dispute != nil {
		lines.add("dispute", t.Dispute.String(), describeTime(t.Dispute.At))
	}
	lines.add("self", t.Key.Self)
	lines.add("identity", t.Identity)
	lines.add("thid", t.Thid)
	lines.add("peer", t.Peer)
	lines.add("protocol", string(t.Protocol))
	lines.add("role", t.Role)
	lines.add("dialect", string(t.Dialect))
	lines.add("updated", describeTime(t.Updated))
	lines.add("data", string(t.Data))
	lines.add("point", t.Point)
	lines.add("trail", describeTrail(t)...)
	lines.add("errors", strconv.Itoa(t.Errors))
	if t.Silent {
		lines.add("silent", "yes, the error limit was crossed")
	}
	if t.Cause != nil {
		lines.add("cause", describeCause(t.Cause)...)
	}
	lines.add("deadline", describeTime(t.Deadline))
	lines.add("peer timeout", describeTime(t.PeerDeadline))
	lines.add("held", each(t.Held, describeWaiting)...)
	lines.add("parked", each(t.Parked, describeWaiting)...)
	lines.add("parent", t.Parent)
	lines.add("children", t.Children...)
	lines.add("pending", each(pending, describeDelivery)...)
	return lines
}

func describeTrail(t *engine.Thread) []string {
	lines := each(t.Trail, describeStep)
	if t.Point != "" {
		lines = slices.Insert(lines, t.Final, "-- point of no return --")
	}
	return lines
}

func describeStep(step threads.Step) string {
	name := strings.TrimSpace(step.Name + " " + step.ID)
	return fmt.Sprintf("%s %s %s, from %s", describeTime(step.At), step.Kind, name, step.From)
}

func describeCause(cause *threads.Cause) []string {
	origin := "reported by us"
	if cause.Remote {
		origin = "reported by " + cause.Sender
	}
	if cause.State != "" {
		origin += " in the state " + cause.State
	}
	return []string{string(cause.Code), cause.Text, describeTime(cause.At) + " " + origin}
}

func describeWaiting(m *message.Message) string {
	text := m.Type.Name() + " " + m.ID
	if m.Report != nil {
		text += " " + string(m.Report.Code)
	}
	return text
}

// describeJob takes nil for a signal to a parent or child.
func describeJob(job *engine.PendingJob) string {
	switch {
	case job == nil:
		return "signal to a parent or child"
	case job.Undo:
		return strings.TrimSpace("undo " + job.Effect + " " + job.Key)
	}
	return "do " + job.Effect + " " + job.Key
}

func describeDelivery(d engine.Delivery) string {
	text := describeJob(d.Job)
	switch {
	case d.Message != nil:
		text = describeOutgoing(*d.Message)
	case d.Event != nil:
		text = "event " + d.Event.String()
	case d.Job == nil && d.Failure != "":
		text = "unreadable"
	}
	switch {
	case d.Undelivered:
		return text + "; ran out of attempts: " + d.Failure
	case d.Failure != "":
		return text + ": " + d.Failure
	}
	return fmt.Sprintf("%s; failed attempts: %d, next by %s", text, d.Attempts, describeTime(d.Next))
}
