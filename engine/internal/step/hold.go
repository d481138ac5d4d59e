package step

import (
	"slices"
	"time"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// A message is held (rule 13) behind a gap, while it still has its order, or
// because the state defers it, once that is used up.

func behindGap(a record.Arrival) bool { return a.Order > 0 }

func (r *run) hold(a *arrival) {
	r.provisional = false
	a.Until, a.InLine = r.now.Add(r.settings().Hold.For), !behindGap(a.Arrival)
	r.t.Held = append(r.t.Held, a.Arrival)
	r.emit(threads.Event{Kind: threads.EventHeld, Name: r.nameOf(a.m), Message: a.m})
}

// notePassed takes out of line the deferred messages whose turn came before that of one which is taken.
func (r *run) notePassed(taken *arrival) {
	for i := range r.t.Held {
		held := &r.t.Held[i]
		held.InLine = held.InLine && held.Seq > taken.Seq
	}
}

// canHold reports whether there is room in the hold for one more message.
func (r *run) canHold(a *arrival) bool {
	held := r.t.Held
	return !r.full && len(held) < r.settings().Hold.Count && record.SizeOf(held)+record.Size(a.Plaintext) <= r.bytes(heldShare)
}

func (r *run) defers(name string) bool {
	return r.p != nil && r.t.Status.Open() && slices.Contains(r.p.State(r.t.State).Defer, name)
}

func (r *run) holdBehindGap(a *arrival) error {
	fits := r.canHold(a)
	r.hold(a)
	switch held, most := len(r.t.Held), r.settings().Hold.Count; {
	case !fits:
		return r.giveUpOnGap()
	case held > 1 && (held == most/2 || held == most-most/4):
		return r.showGap() // The count may run out long before the time does.
	case r.t.ShowGap.IsZero():
		r.planShowGap()
	}
	return nil
}

// planShowGap leaves the missing message a quarter of the hold to turn up by itself.
func (r *run) planShowGap() {
	if r.t.Dialect != message.Aries { // Aries has neither a list of gaps nor an empty message.
		r.t.ShowGap = r.now.Add(r.settings().Hold.For / 4)
	}
}

// showGap asks for the missing messages, by listing them on an empty one.
func (r *run) showGap() error {
	if r.planShowGap(); r.t.Dialect == message.Aries {
		return nil
	}
	return r.sendEmpty(func(*message.Message) {})
}

// retryHeld takes held messages for as long as one is ready.
func (r *run) retryHeld() error {
	t := r.t
	for i := 0; i < len(t.Held) && !t.Silent(); i++ {
		held := t.Held[i]
		if r.settings().Sequenced && !r.isNext(held.Order) {
			continue
		}
		m, err := t.Reopen(held)
		if err != nil {
			return err
		}
		if _, _, fits := r.accepts(m); !behindGap(held) && !fits && !r.ignores(m) && t.Status.Open() {
			continue
		}
		t.Held = slices.Delete(t.Held, i, i+1)
		a := &arrival{held, m}
		switch {
		case !behindGap(held):
			_, err = r.takeMessage(a)
		case r.settings().Sequenced:
			_, err = r.arrive(a)
		default: // It came before the thread had a protocol, and that has no orders.
			_, err = r.take(a)
		}
		if err != nil {
			return err
		}
		i = -1
	}
	if !slices.ContainsFunc(t.Held, behindGap) {
		t.ShowGap = time.Time{}
	}
	return nil
}

// endHold deals with the held message whose time ran out first.
func (r *run) endHold() error {
	t := r.t
	ends := t.HoldEnds()
	i := slices.IndexFunc(t.Held, func(a record.Arrival) bool { return a.Until.Equal(ends) })
	held := t.Held[i]
	if behindGap(held) {
		return r.giveUpOnGap()
	}
	t.Held = slices.Delete(t.Held, i, i+1)
	m, err := t.Reopen(held)
	if err != nil {
		return err
	}
	return r.refuse(&arrival{held, m}, r.unexpected(m))
}

// giveUpOnGap resets both parties, and counts all that was held as taken.
func (r *run) giveUpOnGap() error {
	t := r.t
	var lost []*message.Message
	var limit *message.Message
	highest, holdsError := t.Orders.Taken, false
	for _, held := range t.Held {
		if !behindGap(held) {
			continue
		}
		m, err := t.Reopen(held)
		if err != nil {
			return err
		}
		lost, highest = append(lost, m), max(highest, held.Order)
		if m.Report != nil && !m.Report.Code.IsWarning() {
			if holdsError = true; endsErrors(m.Report.Code) {
				limit = m
			}
		}
	}
	var err error
	switch {
	case limit != nil:
		err = r.silencedByPeer(limit)
	case t.Status.Open() || holdsError && r.lastWord(func(*record.Step) bool { return true }) != nil:
		// The report must still show the gap: it crosses what the peer sent since.
		err = r.raise(problem.New(problem.OutOfSync), reason{reopens: true})
	default:
		if r.emit(threads.Event{Kind: threads.EventGap}); t.Status == threads.Completed || t.HasPoint() {
			err = r.dispute(quarrel{}) // What is missing may have taken back what we keep.
		}
	}
	t.Held, t.Orders.Taken, t.ShowGap = slices.DeleteFunc(t.Held, behindGap), highest, time.Time{}
	for _, m := range lost {
		if m.Report == nil {
			r.drop(m)
		} else if m != limit && !r.isTooLate(m) {
			r.late(m)
		}
	}
	return err
}

// dropDeferred takes the deferred messages that came after the given Seq out of the
// hold, for announce to deal with. Their sender may undo them with what they followed.
func (r *run) dropDeferred(after int64) {
	r.t.Held = slices.DeleteFunc(r.t.Held, func(a record.Arrival) bool {
		drop := !behindGap(a) && a.Seq > after
		if drop {
			r.undoing.deferred = append(r.undoing.deferred, a)
		}
		return drop
	})
}

// defersMove reports whether a message that moved its sender is deferred here, or was
// until the error in hand. The peer then stands further on than we do.
func (r *run) defersMove() (bool, error) {
	for _, held := range slices.Concat(r.t.Held, r.undoing.deferred) {
		if behindGap(held) {
			continue
		}
		m, err := r.t.Reopen(held)
		if err != nil || r.moves(r.nameOf(m)) {
			return err == nil, err
		}
	}
	return false, nil
}
