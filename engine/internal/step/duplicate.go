package step

import (
	"hash/fnv"
	"maps"
	"slices"
	"strconv"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/internal/ident"
	"github.com/parley-engine/parley/internal/jsonx"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// Which messages are copies of one that the thread has had (rule 3).

// reportUnderThreadID stands in for the id of a report that has the thread's own.
// Some agents write that, and it is no copy of the opening message.
const reportUnderThreadID = "a report under the thread id"

// seenAs returns the id under which the thread remembers a message. Some agents give
// later messages the thread's id as their own, so those are known by their content.
func (r *run) seenAs(m *message.Message) string {
	switch {
	case !r.t.Is(m.ID):
		return m.ID
	case m.Report != nil:
		return reportUnderThreadID
	case !mayReuseThreadID(m):
		return m.ID
	}
	sum := digest(m)
	first, seen := r.markOf(m.ID)
	if !seen || first.Fits(uint32(sum)) || !first.HasDigest() && first.Kind() == record.Theirs {
		return m.ID
	}
	return byContent(sum)
}

func mayReuseThreadID(m *message.Message) bool {
	return m.Report == nil && !countsOrders(m) && len(m.ID) == len(m.Thid) && sameID(m.ID, m.Thid)
}

// countsOrders reports whether a message's sender can be taken to number its messages, and
// so to tell them apart. Many Aries agents write the same sender_order on all.
func countsOrders(m *message.Message) bool {
	return m.Order > 0 && (m.Dialect != message.Aries || len(m.Received) > 0)
}

func byContent(sum uint64) string {
	return "a message under the thread id " + strconv.FormatUint(sum, 16)
}

// withDigest has the mark of a message with the thread's id tell it from a later one.
func (r *run) withDigest(mark record.Mark, m *message.Message) record.Mark {
	if m.Report != nil || countsOrders(m) || !r.t.Is(m.ID) {
		return mark
	}
	return mark.With(uint32(digest(m)))
}

// digest sums up what a message says, without what may differ between its copies.
func digest(m *message.Message) uint64 {
	sum := fnv.New64a()
	add := func(text string) { _, _ = sum.Write(append([]byte(text), 0)) } // A hash never fails.
	add(ident.FoldName(m.Type.Name()))
	add(jsonx.Canonical(string(m.Body)))
	for _, name := range slices.Sorted(maps.Keys(m.Headers)) {
		if name == "attachments" || name == "~attach" {
			add(jsonx.Canonical(string(m.Headers[name])))
		}
	}
	return sum.Sum64()
}

// opensLikeUs reports whether a message is the peer's opening, and only shares the thread's id with
// ours. Its order tells it from a copy.
func (r *run) opensLikeUs(m *message.Message, mark record.Mark) bool {
	return mark.Kind() == record.OurStep && r.t.Is(m.ID) && r.isOrdered(m) && m.Order == 1 && r.t.Orders.Taken == 0
}

// duplicate ignores a message that was seen before, but for an ack that is new on this copy.
// A resent copy shows that its sender still waits, so one more request for its ack may be honoured.
func (r *run) duplicate(m *message.Message, mark record.Mark) error {
	t := r.t
	if i := slices.Index(t.Honoured, mark.Seq()); m.SentCount < 2 || mark.Kind() != record.Theirs || i < 0 {
		r.noChange(threads.Duplicate)
	} else {
		r.Outcome, t.Honoured = threads.Duplicate, slices.Delete(t.Honoured, i, i+1)
	}
	if len(m.Ack) == 0 || mark.Kind() != record.Theirs || t.Silent() || slices.ContainsFunc(m.Ack, r.isReminder) {
		return nil
	}
	s := t.NewestWhere(func(s *record.Step) bool { return s.Kind == threads.EventReceived && sameID(s.Message.ID(), m.ID) })
	if s == nil {
		if m.SentCount > 1 {
			r.noteAcks(m, m.Ack)
		}
		return nil
	}
	first, err := r.messageOf(*s)
	if err == nil {
		r.noteAcks(m, slices.DeleteFunc(slices.Clone(m.Ack), func(id string) bool { return slices.Contains(first.Ack, id) }))
	}
	return err
}

// isReminder reports whether an id is that of an empty message by which we asked for a
// reply. If that brings only a copy, the host has had the reply, and learns nothing.
func (r *run) isReminder(id string) bool {
	mark, ok := r.markOf(id)
	return ok && mark.Kind() == record.OurOther && !slices.ContainsFunc(r.t.Sent, func(s record.Sent) bool { return sameID(s.Message.ID(), id) })
}

// allowOnceMore lets the message with this id be sent again, if the error that removes it says so.
func (r *run) allowOnceMore(id string, code problem.Code) {
	if slices.Contains(r.settings().SendAgain, code) {
		r.forgetOnceMore()
		r.t.Again = r.t.Fold(id)
	}
}

func (r *run) mayComeOnceMore(id string) bool { return r.t.Again != "" && r.t.Fold(id) == r.t.Again }

// takesOnceMore reports whether a copy of the peer's counts as new, which it does once.
func (r *run) takesOnceMore(m *message.Message, mark record.Mark) bool {
	if mark.Kind() != record.Theirs || m.Report != nil || !r.mayComeOnceMore(m.ID) {
		return false
	}
	if r.settings().Sequenced && m.Order > 0 && m.Order <= r.t.Orders.Taken {
		return false // The network made this copy. Its sender's has a new order.
	}
	r.t.Again = ""
	return true
}

// forgetOnceMore ends that leave, and lets go of the message if it is ours and has no order.
func (r *run) forgetOnceMore() {
	if t := r.t; t.Again != "" {
		t.Sent = slices.DeleteFunc(t.Sent, func(s record.Sent) bool { return s.Order == 0 && r.mayComeOnceMore(s.Message.ID()) })
		t.Again = ""
	}
}

// sendOnceMore takes the step again whose message the peer has asked to have once more, if there is one.
func (r *run) sendOnceMore() (bool, error) {
	i := slices.IndexFunc(r.t.Sent, func(s record.Sent) bool { return r.mayComeOnceMore(s.Message.ID()) })
	if i < 0 || r.p == nil || r.stateMissing() {
		return false, nil
	}
	// The leave may be for a message of the peer's with the same id, or the thread may have gone elsewhere.
	m, err := r.t.Open(r.t.Sent[i].Message)
	if err != nil || len(r.p.Targets(r.t.State, threads.EventSent, r.nameOf(m))) == 0 {
		return false, err
	}
	return true, Send{
		Name: r.nameOf(m), ID: m.ID, Body: m.Body, Headers: m.Headers, PleaseAck: m.PleaseAck, Lang: m.Lang, Accept: m.AcceptLang,
	}.apply(r)
}
