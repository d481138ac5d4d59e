package step

import (
	"errors"
	"slices"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// A winning message voids the messages that crossed it, but for the opener's winning
// ones (rule 27). Its sender drops those as they come, before it can know what became
// of its own. So the receiver takes them back even if the winner is void or refused.

func (r *run) wins(m *message.Message) bool {
	if r.p == nil || m.Order == 0 {
		return false
	}
	name, ok := r.p.Name(m)
	return ok && r.p.Wins(name)
}

// takeWinner takes back what crossed a winning message, and then takes the message.
func (r *run) takeWinner(a *arrival) (threads.Outcome, error) {
	t, m := r.t, a.m
	cancelled, opener := r.cancelled(), r.opener(m)
	if r.canStep() {
		followed, err := r.yieldTo(m, opener)
		switch {
		case errors.Is(err, errBehindPoint):
			r.drop(m)
			return threads.Ignored, r.dispute(quarrel{message: m, reopens: r.reopenedBy(m, record.NoStep)})
		case err != nil:
			return "", err
		case !followed || cancelled && r.revivesJobs() && !r.cancels(m):
			r.drop(m)
			return threads.Ignored, r.giveUpOn(m)
		}
	}
	withdrawn := r.takeUndoing().withdrawn
	outcome, err := r.takeUnless(r.crossed(m, t.Orders.Voiding) || r.crossed(m, t.Orders.Wins) && opener != record.PeerOpened, a)
	switch {
	case err != nil || !r.canStep():
	case cancelled && r.revivesJobs():
		err = r.giveUpOn(m)
	default:
		err = r.withdraw(withdrawn)
	}
	return outcome, err
}

// cancels reports whether a message is sure to cancel the thread, if it is accepted.
func (r *run) cancels(m *message.Message) bool {
	return !slices.ContainsFunc(r.p.Targets(r.t.State, threads.EventReceived, r.nameOf(m)), func(to string) bool { return !r.stateCancels(to) })
}

// opener says who sent the first message in effect, as far as the sender of m has it too.
func (r *run) opener(m *message.Message) record.Opener {
	t := r.t
	if t.Base.Seq > 0 && t.Base.Opener != record.NoOpener {
		return t.Base.Opener
	}
	switch i := slices.IndexFunc(t.Trail, func(s record.Step) bool { return s.Kind != threads.EventFired && !r.crossed(m, s.Order) }); {
	case i < 0:
		return record.NoOpener
	case t.Trail[i].Kind == threads.EventSent:
		return record.WeOpened
	}
	return record.PeerOpened
}

// yieldTo takes back our messages that crossed a winning one, and reports whether it could.
func (r *run) yieldTo(m *message.Message, opener record.Opener) (bool, error) {
	t, from := r.t, r.t.State
	void := func(s record.Step) bool {
		return r.crossed(m, s.Order) && (opener != record.WeOpened || !r.p.Wins(s.Name))
	}
	first := slices.IndexFunc(t.Trail, void)
	switch {
	case r.crossed(m, t.Orders.Wins) && (opener == record.UnknownOpener || r.crossed(m, t.Orders.Partial) && !r.crossed(m, t.Orders.Whole)):
		return false, nil // An error of ours may have taken the first message back, and the peer not know it yet.
	case r.crossed(m, t.Base.Order) || first >= 0 && r.p.State(t.Trail[first].From) == nil:
		return false, nil
	case first < 0:
		return true, nil
	}
	if err := r.remove(removal{dropped: void}); err != nil {
		return false, err
	}
	r.wentBack()
	return true, r.tellDropped(r.undoing.dropped, from)
}

// passDeferred has a winning message of ours cross the messages that we defer, which
// their sender cannot tell from those that are still on their way. It takes them out of the
// hold and returns them. One that came before a message that stands is left.
func (r *run) passDeferred(name string, winner *message.Message) (passed []*message.Message, err error) {
	t := r.t
	for i := len(t.Held) - 1; i >= 0 && r.p.Wins(name); i-- {
		held := t.Held[i]
		if behindGap(held) {
			continue
		}
		m, err := t.Reopen(held)
		if err != nil {
			return nil, err
		}
		if m.Order == 0 || !held.InLine && r.stepped(held.Seq, record.CurrentVisit, threads.EventReceived) || r.wins(m) && r.opener(m) != record.WeOpened {
			break
		}
		winner.Received = []message.ReceivedOrders{{ID: r.peerOnTheWire(), Last: m.Order - 1}}
		t.Held, passed = slices.Delete(t.Held, i, i+1), slices.Insert(passed, 0, m)
	}
	return passed, nil
}

// giveUpOn resets both parties, when a winning message cannot be followed (rule 11).
func (r *run) giveUpOn(m *message.Message) error {
	return r.raise(problem.New(problem.OutOfSync), reason{ack: m.ID, reopens: true})
}
