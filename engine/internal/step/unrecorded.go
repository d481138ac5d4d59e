package step

import (
	"slices"

	"github.com/parley-engine/parley/engine/internal/record"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/threads"
)

// A peer that cannot begin a thread refuses our opening and keeps no record, so that message has
// not used up its order there. A later copy must not begin what we have taken back (rule 12).

// unrecorded lists the refusals that leave no record, in any scope.
var unrecorded = []string{"e.*.me.res.too-many-threads", "e.*.msg.unsupported-protocol", "e.*.msg.unsupported-version", "version-not-supported"}

func (r *run) holdsSteps() bool {
	return r.t.HasSteps() && (r.t.Status == threads.Active || r.t.Status == threads.Completed)
}

func (r *run) leftNoRecord(refusal *message.Message) bool {
	orders := r.t.Orders
	return refusal.Order == 0 && orders.Sent > 0 && orders.Taken == 0 && orders.PeerSeen == 0 &&
		slices.ContainsFunc(unrecorded, refusal.Report.Code.HasPrefix)
}

// voidUnrecorded begins our orders again. If further messages are on their way under the old ones,
// it sends an error behind them instead, which takes them all back should the peer ever take them.
func (r *run) voidUnrecorded(refusal *message.Message) error {
	switch t := r.t; {
	case t.Orders.Sent == 1:
		t.Orders, t.Sent = record.Orders{}, nil
	case t.Orders.Whole < t.Orders.Sent:
		return r.sayOutOfSync(refusal)
	}
	return nil
}
