package engine_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/policy"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

func TestRule5AReportThatNamesManyIDsCostsAFewQueries(t *testing.T) {
	inBubble(t, engine.Config{}, func(t *testing.T, a *agent) {
		a.get(errand(alice, "ask", "known", "t", ""))
		var ids []string
		for i := range 1000 {
			ids = append(ids, fmt.Sprintf(`"Id%d"`, i))
		}
		list := strings.Join(ids, ",")
		equal(t, a.get(complaint(alice, "r", "Nowhere", "w.m.x", `,"thid":"None","ack":[`+list+`],"please_ack":[`+list+`]`)).Outcome, threads.Unmatched)
		if finds := a.store.finds.Load(); finds > 24 {
			t.Errorf("it made %d queries", finds)
		}
		for i, ack := range []string{`"known",` + list, list + `,"known"`} {
			equal(t, a.get(complaint(alice, fmt.Sprint("r", i), "nowhere", "w.m.x", `,"ack":[`+ack+`]`)).Thread, keyOf("t"))
		}
	})
}

func TestRule12ARecordThatNeverBeganCountsAndIsPurged(t *testing.T) {
	for status, first := range map[threads.Status]func(id string) []engine.Inbound{
		threads.Silenced: func(id string) []engine.Inbound {
			return []engine.Inbound{complaint(eve, "r", id, string(problem.MaxErrorsExceeded), `,"sender_order":1`)}
		},
		threads.Abandoned: func(id string) []engine.Inbound {
			return []engine.Inbound{errand(eve, "note", "m", id, `,"sender_order":1`), complaint(eve, "r", id, "e.p.x", `,"sender_order":2,"received_orders":[{"id":"`+bob+`","last":1}]`)}
		},
	} {
		inBubble(t, engine.Config{MaxThreadsPerPeer: 10}, func(t *testing.T, a *agent) {
			for i := range 50 {
				for _, in := range first(fmt.Sprintf("t%02d", i)) {
					a.get(in)
				}
			}
			equal(t, a.count(), 10)
			a.ask("t05-ours", alice)
			must(a.Report(t.Context(), keyOf("t05-ours"), problem.New(map[threads.Status]problem.Code{threads.Silenced: problem.MaxErrorsExceeded, threads.Abandoned: "e.p.x"}[status])))
			var ids []string
			for thread, err := range a.List(t.Context(), threads.Filter{Status: status}) {
				ids = append(ids, must(thread, err).Key.ID)
			}
			equal(t, strings.Join(ids, " "), "t00 t01 t02 t03 t04 t05 t05-ours t06 t07 t08 t09")
			for thread, err := range a.List(t.Context(), threads.Filter{Status: threads.Reset}) {
				t.Errorf("%v is listed as reset, with the error %v", thread.Key, err)
			}
			a.pass(90 * day)
			must(a.Sweep(t.Context()))
			equal(t, a.count(), 1)
		}, sequenced, abandons)
	}
}

func TestNoPeerSetsOurRetention(t *testing.T) {
	inBubble(t, engine.Config{Retention: engine.Retention{Idle: day}}, func(t *testing.T, a *agent) {
		a.get(errand(eve, "ask", "t", "t", fmt.Sprint(`,"expires_time":`, time.Date(3000, 1, 1, 0, 0, 0, 0, time.UTC).Unix())))
		a.pass(day)
		must(a.Sweep(t.Context()))
		equal(t, a.count(), 0)
	})
}

func TestRule2AStrangersRecordGivesWayToOurStart(t *testing.T) {
	const id = "Order-1"
	aries := func(thread string) engine.Inbound {
		return engine.Inbound{From: eve, To: bob, Plaintext: fmt.Appendf(nil,
			`{"@id":"r","@type":%q,"~thread":{"thid":%q,"sender_order":0,"received_orders":{%q:-1}},"description":{"code":"w.m.x"}}`, message.AriesReportType, thread, bob)}
	}
	for name, squat := range map[string]engine.Inbound{
		"a warning":          complaint(eve, "first", id, "w.m.x", `,"sender_order":1`),
		"silence":            complaint(eve, "r", id, string(problem.MaxErrorsExceeded), `,"sender_order":1`),
		"a held message":     errand(eve, "note", "first", id, `,"sender_order":3`+bodyOf(5000)),
		"in Aries":           aries(id),
		"in Aries, in lower": aries(strings.ToLower(id)),
	} {
		for _, dialect := range []message.Dialect{message.V2, message.Aries} {
			t.Run(fmt.Sprint(name, "/", dialect), func(t *testing.T) {
				inBubble(t, engine.Config{}, func(t *testing.T, a *agent) {
					a.get(squat)
					equal(t, a.count(), 1)
					opening := a.opening(id, alice)
					opening.Dialect, opening.First.ID = dialect, "first"
					if m := decode(must(a.Start(t.Context(), opening)).Sent[0]); m.Order != 1 || m.Dialect != dialect {
						t.Errorf("it sent %s", m.Plaintext)
					}
					if _, err := a.Start(t.Context(), opening); !errors.Is(err, threads.ErrIDTaken) {
						t.Errorf("a second Start gave %v", err)
					}
					equal(t, a.get(errand(eve, "answer", "hers", id, "")).Outcome, threads.Ignored)
					equal(t, a.get(errand(alice, "answer", "r", id, `,"sender_order":1`)).Status, threads.Completed)
				}, sequenced)
			})
		}
	}
}

func TestRule2AStrangersRecordGivesWayToAChild(t *testing.T) {
	_, b := pair(t, load("college"), handle("college", "apply", func(step *engine.Step, _ *ledger) error {
		step.Start(engine.Opening{ID: "child", Protocol: "https://example.com/errand/1.0", Role: "asker", First: engine.Draft{Name: "ask"}})
		return nil
	}))
	must(0, engine.Register(b.eng, load("errand"), "asker", engine.NoHandlers))
	b.raw(eve, reportJSON("r", "w.m.x", `"pthid":"child"`, `"sender_order":1`))
	equal(t, summary(b.raw(alice, messageJSON(thid, "apply"))), "applied: ask")
}

func TestRule2NothingOfAStrangersRecordHoldsUpOurThread(t *testing.T) {
	inBubble(t, engine.Config{}, func(t *testing.T, a *agent) {
		a.get(errand("down", "note", "n", "t", `,"sender_order":1`))
		a.ask("t", alice)
		equal(t, a.sentOn("t"), 1)
		for _, want := range []error{nil, threads.ErrIDTaken} {
			if _, err := a.Send(t.Context(), keyOf("t"), engine.Draft{Name: "note", ID: "n"}); !errors.Is(err, want) {
				t.Errorf("got %v, want %v", err, want)
			}
		}
		res := a.get(complaint(alice, "r", "elsewhere", "e.m.no", `,"ack":["n"]`))
		equal(t, res.Events[0].Undone[0].ID, "n")
	}, sequenced)
}

func TestAStrangerWhoCannotBeReachedKeepsNoRecord(t *testing.T) {
	inBubble(t, engine.Config{Backoff: policy.Backoff{Attempts: 1}}, func(t *testing.T, a *agent) {
		a.get(errand("down", "note", "n", "t", `,"sender_order":1`))
		equal(t, a.thread("t").Pending, 1)
		a.pass(90 * day)
		must(a.Sweep(t.Context()))
		equal(t, a.count(), 0)
	}, sequenced)
}
