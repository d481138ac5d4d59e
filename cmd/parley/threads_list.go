package main

import (
	"cmp"
	"context"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/plain"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// A summary is a thread in a list. Other programs rely on its JSON form.
type summary struct {
	Thread    string           `json:"thread"`
	Self      string           `json:"self"`
	Peer      string           `json:"peer"`
	Protocol  message.Protocol `json:"protocol"`
	Role      string           `json:"role"`
	State     string           `json:"state"`
	Status    threads.Status   `json:"status"`
	Errors    int              `json:"errors"`
	Silent    bool             `json:"silent"`
	Pending   int              `json:"pending"`
	Deadline  time.Time        `json:"deadline,omitzero"`
	Updated   time.Time        `json:"updated,omitzero"`
	Point     string           `json:"point,omitzero"`
	Dispute   *threads.Dispute `json:"dispute,omitzero"`
	Error     string           `json:"error,omitzero"`
	ErrorKind problem.Kind     `json:"error_kind,omitzero"`
}

func summaryOf(t *engine.Thread) summary {
	return summary{
		Thread: t.Key.ID, Self: t.Key.Self, Peer: t.Peer, Protocol: t.Protocol, Role: t.Role, State: t.State, Status: t.Status,
		Errors: t.Errors, Silent: t.Silent, Pending: t.Pending, Deadline: t.Deadline, Updated: t.Updated, Point: t.Point, Dispute: t.Dispute,
	}
}

func listThreads(ctx context.Context, c *console, e *engine.Engine, filter threads.Filter) error {
	var rows table
	var verdict error
	for thread, err := range e.List(ctx, filter) {
		if err != nil && thread.Key.ID == "" {
			verdict = err // The store failed, and the list is over.
			break
		}
		s := summaryOf(&thread)
		if err != nil {
			s.ErrorKind, s.Error = fail.Split(err)
			verdict = errReported
		}
		if c.json {
			err = c.printJSON(s)
		} else {
			err = rows.add(c, &s)
		}
		if err != nil {
			return err
		}
	}
	return cmp.Or(rows.flush(c), verdict)
}

const (
	tableHead = "THREAD\tSELF\tPEER\tPROTOCOL\tROLE\tSTATE\tSTATUS\tERRORS\tPENDING\tUPDATED"
	// tableRows is how many rows share a heading, and so wait in memory to be aligned.
	tableRows = 1000
	// maxCell keeps one long id from widening every row.
	maxCell = 120
)

// A table is rows that wait to be printed, each with tabs between its cells.
type table []string

func (t *table) add(c *console, s *summary) error {
	cells := []string{s.Thread, s.Self, s.Peer, string(s.Protocol), s.Role, s.State, string(s.Status), "", "", describeTime(s.Updated)}
	if s.Dispute != nil {
		cells[6] += ",disputed" // With no space, since scripts split a row at those.
	}
	if s.Error == "" {
		cells[7], cells[8] = strconv.Itoa(s.Errors), strconv.Itoa(s.Pending)
	}
	for i, cell := range cells {
		cells[i] = plain.Cut(plain.Line(cmp.Or(cell, "-")), maxCell)
	}
	if s.Error != "" {
		cells[len(cells)-1] = "error: " + plain.Line(s.Error)
	}
	if *t = append(*t, strings.Join(cells, "\t")); len(*t) == tableRows {
		return t.flush(c)
	}
	return nil
}

func (t *table) flush(c *console) error {
	if len(*t) == 0 {
		return nil
	}
	var text strings.Builder
	aligner := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	_, err := aligner.Write([]byte(tableHead + "\n" + strings.Join(*t, "\n") + "\n"))
	*t = nil
	return cmp.Or(err, aligner.Flush(), c.write(text.String()))
}
