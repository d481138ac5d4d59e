package ledger

import (
	"database/sql"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/threads"
)

// The replicas are moved to an older copy of their store, as by a failover to a standby that lags.
func TestTheAuditNoticesLostCommits(t *testing.T) {
	t.Parallel()
	live, older := t.TempDir(), t.TempDir()
	c := newCluster(t, sqliteIn(live))
	c.pace = pace
	c.work(50)
	db := must(sql.Open("sqlite", filepath.Join(live, "threads.db")+"?_pragma=busy_timeout(10000)"))
	must(db.ExecContext(t.Context(), "VACUUM INTO ?", filepath.Join(older, "threads.db")))
	must(0, db.Close())
	c.work(400)

	var faults []string
	c.complain = func(fault string) { faults = append(faults, fault) }
	c.processes[0].url = sqliteIn(older)
	c.kill(c.processes[0])
	c.audit(sqliteIn(older))

	for _, words := range []string{"the bank holds +1", "was a step, but the store lacks it"} {
		if !slices.ContainsFunc(faults, func(fault string) bool { return strings.Contains(fault, words) }) {
			t.Errorf("none of %d faults says %q", len(faults), words)
		}
	}
}

func TestTheWitnessNoticesEachLossAndRepeat(t *testing.T) {
	key, now := threads.Key{Self: shop, ID: "t"}, realClock.Now()
	event := func(kind threads.EventKind, seq int64, id string) threads.Event {
		return threads.Event{Kind: kind, Thread: key, Seq: seq, At: now, Message: &message.Message{ID: id}}
	}
	const sent, received = threads.EventSent, threads.EventReceived
	for words, happen := range map[string]func(*witness){
		"began twice":                   func(w *witness) { w.heard(event(received, 1, "b")) },
		"more events numbered 3 than 2": func(w *witness) { w.heard(event(received, 3, "b")) },
		"more events numbered 2 than 1": func(w *witness) { w.heard(event(received, 2, "b")); w.heard(event(received, 2, "c")) },
		"and again as 2":                func(w *witness) { w.heard(event(received, 2, "a")) },
		"never left":                    func(w *witness) { w.heard(event(sent, 2, "b")) },
		"was a step, but the store":     func(w *witness) { w.heard(event(received, 2, "lost")) },
		"was called a duplicate":        func(w *witness) { w.returned(promise{Seen: &charge{key, "lost"}}) },
		"no listener heard it":          func(w *witness) { w.returned(promise{Events: []string{"unheard"}}) },
		"left, but no event": func(w *witness) {
			w.sent(threads.Outbound{Thread: key, ID: "b", Type: message.Type(spec.Protocol + "/receipt")})
		},
	} {
		var faults []string
		w := newWitness(func(fault string) { faults = append(faults, fault) })
		w.heard(event(received, 1, "a"))
		happen(w)
		w.judge(w.takeClaims(), func(m charge) (thread, seen bool) { return true, m.Message != "lost" })
		if len(faults) != 1 || !strings.Contains(faults[0], words) {
			t.Errorf("the faults are %q; want one that says %q", faults, words)
		}
	}
}
