package engine

import (
	"context"
	"errors"
	"slices"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/engine/internal/step"
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/internal/ident"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/threads"
)

// route applies a report, or an ack without a thread, to the first thread of its
// sender's that it names (rule 5). If there is none it returns errElsewhere.
func (op *operation) route(ctx context.Context, self string, in step.Receive) error {
	m := in.Message
	type clue struct {
		id       string
		asThread bool
		ourOwn   bool // It counts only as the id of one of our reports.
	}
	clues := []clue{{id: m.Thid, asThread: true}, {id: m.Thid, ourOwn: true}, {id: m.Pthid, asThread: true}, {id: m.Thid}, {id: m.Pthid}}
	if m.Dialect == message.Aries && m.Thid != "" && m.Thid != m.ID {
		// The pthid of a report that names its thread is that thread's parent, which is not at fault.
		clues = slices.DeleteFunc(clues, func(c clue) bool { return c.id != m.Thid })
	}
	named := slices.Concat(m.Ack, m.PleaseAck)
	if len(named) > 2*endsOfAck {
		named = slices.Delete(named, endsOfAck, len(named)-endsOfAck)
	}
	for _, id := range named {
		clues = append(clues, clue{id: id})
	}
	found := map[string][]threads.Key{}
	for i, c := range clues {
		if c.id == "" || slices.Contains(clues[:i], c) {
			continue
		}
		key, err := threads.Key{Self: self, ID: c.id}, error(nil)
		if !c.asThread {
			key, err = op.engine.findMessage(ctx, self, in, c.id, c.ourOwn, found)
		}
		if err == nil {
			err = op.apply(ctx, key, in, admitting)
		}
		if !errors.Is(err, errElsewhere) {
			return err
		}
	}
	return errElsewhere
}

// routeByPthid applies a message that may name its thread in pthid. Some agents write
// a thid all the same, which then comes first. If neither is known it returns errElsewhere.
func (op *operation) routeByPthid(ctx context.Context, self string, in step.Receive) error {
	m := in.Message
	if m.ThreadID() != m.ID {
		if err := op.apply(ctx, threads.Key{Self: self, ID: m.Thid}, in, admitting); !errors.Is(err, errElsewhere) {
			return err
		}
	}
	return op.apply(ctx, threads.Key{Self: self, ID: m.Pthid}, in, byPthid)
}

// endsOfAck is how many ids at each end of a long list are looked for. Each costs queries.
const endsOfAck = 2

// findMessage returns the thread that has seen a message id and admits the sender. Found
// has what the store said of each id before.
func (e *Engine) findMessage(ctx context.Context, self string, in step.Receive, id string, ourReport bool, found map[string][]threads.Key) (threads.Key, error) {
	for _, peer := range []string{in.From, ident.Party(in.From), in.Prior, ""} {
		for _, form := range slices.Compact([]string{id, ident.Fold(id)}) {
			asked := peer + "\x00" + form
			if _, known := found[asked]; !known {
				key, err := e.store.find(ctx, self, peer, form)
				if found[asked] = nil; err == nil {
					found[asked] = []threads.Key{key}
				} else if !errors.Is(err, threads.ErrNotFound) {
					return key, fail.Translate(err, "cannot find a report's thread")
				}
			}
			for _, key := range found[asked] {
				if ok, err := e.hasMessage(ctx, key, id, ourReport); ok || err != nil {
					return key, err
				}
			}
		}
	}
	return threads.Key{}, errElsewhere
}

// hasMessage checks a find against the thread's own way of comparing ids.
func (e *Engine) hasMessage(ctx context.Context, key threads.Key, id string, ourReport bool) (bool, error) {
	ed := e.editor()
	defer ed.release()
	ed.asks = append(ed.asks, id, ident.Fold(id))
	if err := ed.loadExact(ctx, key); err != nil {
		return false, skipNotFound(err)
	}
	return slices.ContainsFunc(ed.marks, func(mark threads.Mark) bool {
		return mark.ID == ed.thread.MarkID(id) && (!ourReport || record.Mark(mark.Value).OurReport())
	}), nil
}
