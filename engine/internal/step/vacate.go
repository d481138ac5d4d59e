package step

import (
	"cmp"
	"time"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/threads"
)

// Vacate makes way for a thread that we start under an id, where t is only a record that
// someone other than its peer left there and that never began (rule 2). It reports whether
// it did. The record is emptied and not deleted, so its events are still delivered, and no
// commit that was made for it can take the new thread for it. Our refusals to the stranger
// are dropped through the change, since our own messages would wait behind them.
func Vacate(env *Env, t *record.Thread, id string, in Input, change *threads.Change) bool {
	opening := openingOf(in)
	if opening == nil || t.Begun || t.Peer == "" || sameParty(t.Peer, opening.Peer) {
		return false
	}
	p, err := env.Protocols.Find(opening.Protocol, opening.Role)
	switch {
	case err != nil:
		return false
	case cmp.Or(opening.Dialect, p.Dialect) == message.Aries && t.Key.ID != id:
		New(t, t.Key.Self, id) // It is not in the way of an id that compares exactly.
	default:
		refusals := &t.Outbox[record.Messages]
		t.Pop(record.Messages, make([]record.Parcel, refusals.Len()), change)
		refusals.EndLease(time.Time{})
		*t = record.Thread{
			Key: t.Key, Version: t.Version, ID: id, Status: threads.Reset,
			Seq: t.Seq, TakeoverSeq: t.Seq, Events: t.Events, Outbox: t.Outbox, Large: t.Large,
		}
	}
	return true
}

func openingOf(in Input) *record.Opening {
	switch in := in.(type) {
	case Start:
		return new(record.Opening(in))
	case StartUnder:
		return new(record.Opening(in))
	case Signal:
		return in.Opening
	}
	return nil
}

// blank reports whether the thread is neither stored nor yet anybody's, or was just vacated.
func (r *run) blank() bool { return r.t.Dialect == "" }
