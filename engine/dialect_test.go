package engine_test

import (
	"context"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/policy"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

func speaking(dialect message.Dialect) edit { return func(s *fsmspec.Spec) { s.Dialect = dialect } }

func ariesReport(fields string) string {
	return `{"@type":"did:sov:BzCbsNYhMrjHiqZDTUASHg;spec/notification/1.0/problem-report","@id":"r",` + fields + `}`
}

func TestAWholeProtocolRunsInEachDialectAndIsAnsweredInIt(t *testing.T) {
	for dialect, want := range map[message.Dialect]string{
		message.Aries: `{"@type":"https://example.com/college-application/1.0/request-payment","@id":"b1",` +
			`"~thread":{"thid":"t1","sender_order":0,"received_orders":{"did:example:a":1}},` +
			`"~timing":{"out_time":"2030-01-01T00:00:00Z","expires_time":"2030-01-15T00:00:00Z"},"warn":"w.p.x"}`,
		message.Iden3: `{"id":"b1","typ":"application/iden3comm-plain-json","type":"https://example.com/college-application/1.0/request-payment",` +
			`"thid":"t1","from":"did:example:b","to":"did:example:a","created_time":1893456000,"expires_time":1894665600,` +
			`"sender_order":1,"received_orders":[{"id":"did:example:a","last":2,"gaps":[]}],"body":{"warn":"w.p.x"}}`,
	} {
		a, b := college(t)
		a.spec = load("college", speaking(dialect))
		a.restart()
		a.send("apply")
		b.get(a.send("submit"))
		a.flush()
		equal(t, string(b.send("request-payment", asks{Warn: "w.p.x"}).Plaintext), want)
		a.flush()
		equal(t, b.heard(threads.EventWarning)[0].Message.Dialect, dialect)
		a.play("payment", "decision")
		const done = "completed done: apply submit request-payment payment decision"
		a.inStep(done, done)
	}
}

func TestUnknownHeadersReachTheHandlerAndTheHostAddsItsOwn(t *testing.T) {
	const attachment = `[ {"id": "x", "data": {"json": 1.50}} ]`
	for dialect, name := range map[message.Dialect]string{message.V2: "attachments", message.Iden3: "attachments", message.Aries: "~attach"} {
		var seen map[string]message.JSON
		a, b := pair(t, load("college", speaking(dialect)), configure(func(c *engine.Config) {
			c.Headers = func(*message.Message) map[string]message.JSON {
				return map[string]message.JSON{"~route": `"all"`, name: "[]"}
			}
		}), handle("college", "apply", func(step *engine.Step, _ *ledger) error {
			seen = step.Message().Headers
			return problem.New("e.p.no")
		}))
		res := b.get(a.ok(a.try(engine.Draft{Name: "apply", Headers: map[string]message.JSON{name: attachment}})).Sent[0])
		equal(t, seen[name], attachment)
		equal(t, seen["~route"], `"all"`)
		equal(t, decode(res.Sent[0]).Headers["~route"], `"all"`)
	}
}

func TestRule1AriesIDsCompareExactly(t *testing.T) {
	_, b := college(t, unsequenced)
	send := func(name, id, thread string) string {
		return summary(b.raw(alice, `{"@type":"https://example.com/college-application/1.0/`+name+`","@id":"`+id+`","~thread":{`+thread+`}}`))
	}
	equal(t, send("apply", "abc", ""), "applied:")
	equal(t, send("apply", "ABC", ""), "applied:")
	equal(t, send("letter", "Abc", `"thid":"abc"`), "applied:")
	equal(t, send("letter", "m", `"thid":"aBc"`), "refused: e.p.req.unexpected-message")
	equal(t, summary(b.raw(alice, ariesReport(`"~thread":{"pthid":"ABc"},"description":{"code":"no"}`))), "unmatched:")
	equal(t, b.count(), 2)
	failed(t, problem.InvalidState, "differs only in case")(b.receive(alice, messageJSON("m", "apply", `"thid":"AbC"`)))
}

func TestRule6AnAriesImpactGivesAScope(t *testing.T) {
	for impact, want := range map[string]string{"MESSAGE": "active documents: apply", "msg": "active documents: apply", "thread": "reset start:"} {
		a, _ := college(t, speaking(message.Aries), unsequenced)
		a.play("apply", "letter")
		a.raw(bob, ariesReport(`"~thread":{"thid":"t1"},"description":{"code":"no"},"impact":"`+impact+`"`))
		a.want(want)
	}
}

func TestRule15AnErrorThatWeSendActsAsP(t *testing.T) {
	a, b := college(t, speaking(message.Aries), unsequenced)
	a.play("apply")
	res := b.get(a.send("letter", asks{Refuse: "e.m.msg.illegible"}))
	equal(t, string(res.Sent[0].Plaintext), `{"@type":"https://didcomm.org/notification/1.0/problem-report","@id":"b1","~thread":{"thid":"t1"},`+
		`"~timing":{"out_time":"2030-01-01T00:00:00Z"},"description":{"code":"e.p.msg.illegible","en":"Bad message."}}`)
	a.flush()
	a.inStep("reset start:", "reset start:")
}

func TestRule15ARuleGivesACodeItsScope(t *testing.T) {
	a, b := college(t, speaking(message.Aries), rules(policy.Rule{Code: "not_accepted", Scope: "m"}, policy.Rule{Code: "e.*.fee", Scope: "collecting"}),
		func(s *fsmspec.Spec) { s.ReportType = "problem_report" })
	a.send("apply")
	a.send("letter", asks{Refuse: "not_accepted"})
	a.send("letter")
	a.send("submit")
	a.flush()
	a.inStep("active submitted: apply letter submit", "active checking: apply letter submit")
	same(t, a.ledger().Steps, "apply:t1", "letter:a2", "submit:a3")
	equal(t, b.report("e.collecting.fee").Type, "https://example.com/college-application/1.0/problem_report")
	a.flush()
	a.inStep("active documents: apply letter", "active collecting: apply letter")

	a, _ = college(t)
	a.play("apply")
	failed(t, problem.InvalidConfiguration, "sorter")(a.eng.Report(t.Context(), a.key, problem.New("not_accepted")))
}

func TestRule15AnEndedThreadSendsNoRefusalsAndAnExpiredMessageIsDropped(t *testing.T) {
	a, b := college(t, speaking(message.Aries), unsequenced, abandons)
	a.play("apply")
	equal(t, summary(b.get(a.ok(a.try(engine.Draft{Name: "letter", Expires: epoch.Add(-day)})).Sent[0])), "ignored:")
	b.lose(b.report("e.p.no"))
	equal(t, summary(b.get(a.send("letter"))), "refused:")
	b.want("abandoned collecting: apply")
}

func TestRule15AnImpactOnTheConnectionLetsTheHostAbandonEveryThread(t *testing.T) {
	_, b := pair(t, load("college", unsequenced), listen(func(p *party, ctx context.Context, e threads.Event) error {
		if e.Cause == nil || !e.Cause.Remote || e.Message.Report.Details.Impact != problem.ImpactConnection {
			return nil
		}
		return p.note(p.eng.AbandonPeer(ctx, e.Thread.Self, e.Peer, problem.New("e.p.did.unusable")))
	}))
	for id, peer := range map[string]string{"t1": alice, "t2": alice, "t3": eve} {
		b.raw(peer, `{"@type":"https://example.com/college-application/1.0/apply","@id":"`+id+`"}`)
	}
	b.raw(alice, ariesReport(`"~thread":{"thid":"t1"},"description":{"code":"hacked"},"impact":"connection"`))
	for id, want := range map[string]threads.Status{"t1": threads.Abandoned, "t2": threads.Abandoned, "t3": threads.Active} {
		equal(t, b.child(id).Status, want)
	}
}

func TestAnAriesOrderThatIsNotCountedOpensNoRecord(t *testing.T) {
	_, b := college(t)
	res := b.raw(alice, ariesReport(`"~thread":{"thid":"t1","sender_order":1,"received_orders":{}},"comment":"No."`))
	equal(t, summary(res), "unmatched:")
	equal(t, b.count(), 0)
}

func TestAnUnsupportedMajorVersionIsRefusedWithThoseWeSupport(t *testing.T) {
	_, b := college(t)
	third := load("college", func(s *fsmspec.Spec) { s.Protocol = "https://example.com/college-application/3.1" })
	if err := engine.Register(b.eng, third, "college", engine.NoHandlers); err != nil {
		t.Fatal(err)
	}
	res := b.raw(alice, `{"id":"m","type":"https://example.com/college-application/2.0/apply"}`)
	equal(t, summary(res), "refused: e.m.msg.unsupported-version")
	same(t, decode(res.Sent[0]).Report.Args, "2.0", "1, 3")
	equal(t, b.count(), 0)
}

func TestTheHostTellsAThirdPartyAndTheThreadStaysAsItIs(t *testing.T) {
	a, _ := college(t)
	a.play("apply")
	received := a.foreign("r", "w.xfer.Too_Slow").Events[0].Message.Report
	before := must2(a.config.Store.Load(t.Context(), a.key, nil))
	sent := must(a.eng.Notify(t.Context(), a.key, eve, "", received)).Sent[0]
	m := decode(sent)
	equal(t, [3]string{sent.To, m.Pthid, string(m.Report.Code)}, [3]string{eve, thid, "w.p.xfer.too-slow"})
	equal(t, m.Order, 0)
	equal(t, must2(a.config.Store.Load(t.Context(), a.key, nil)), before)
	failed(t, problem.InvalidConfiguration, "peer")(a.eng.Notify(t.Context(), a.key, bob, "", received))
}

func TestTraceIsCalledOnceAfterTheCommitAndOnlyIfSet(t *testing.T) {
	var states []string
	_, b := college(t)
	traced := func(id, name string) string {
		return messageJSON(id, name, `"thid":"t1","trace":"https://example.com/t"`)
	}
	equal(t, summary(b.raw(alice, traced("m1", "apply"))), "applied:")
	b.config.Trace = func(from, _ string, m *message.Message) {
		states = append(states, from+" "+m.ID+" "+b.stored().State)
		panic("a faulty tracer fails no call")
	}
	b.restart()
	b.raw("", traced("m2", "submit"))
	b.raw(alice, messageJSON("m3", "letter"))
	b.raw(alice, traced("m4", "submit"))
	b.raw(alice, traced("m4", "submit"))
	same(t, states, "did:example:a m4 checking")
}

func TestEveryReportOfTheCorpusReachesItsThread(t *testing.T) {
	dir := os.Getenv("PARLEY_CORPUS")
	if dir == "" {
		t.Skip("PARLEY_CORPUS does not name a directory with reports.jsonl")
	}
	lines := strings.Split(strings.TrimSpace(string(must(os.ReadFile(filepath.Join(dir, "reports.jsonl"))))), "\n")
	for _, line := range lines {
		var entry struct {
			Name    string
			Message json.RawMessage
			Expect  struct{ Code, Thread, Text string }
		}
		if err := json.Unmarshal([]byte(line), &entry); err != nil {
			t.Fatal(err)
		}
		t.Run(entry.Name, func(t *testing.T) {
			m := must(message.Decode(entry.Message, message.Limits{}))
			a, _ := college(t, speaking(m.Dialect), unsequenced)
			a.clock().Add(time.Unix(0, 0).Sub(epoch)) // Before any of them expires.
			a.play("apply")
			want := threads.Unmatched
			if entry.Expect.Thread != "" {
				want = threads.Applied
				// Where pthid is not the thread that was meant, it is a parent that must not be hit.
				for id := range map[string]bool{entry.Expect.Thread: true, m.Pthid: true} {
					must(a.eng.Start(t.Context(), engine.Opening{Protocol: a.spec.Protocol, Self: alice, Peer: bob, ID: id, First: engine.Draft{Name: "apply"}}))
				}
			}
			res := a.raw(bob, string(entry.Message))
			equal(t, res.Outcome, want)
			if want != threads.Unmatched {
				equal(t, res.Thread.ID, entry.Expect.Thread)
			}
			equal(t, [2]string{string(res.Events[0].Cause.Code), res.Events[0].Cause.Text}, [2]string{entry.Expect.Code, entry.Expect.Text})
		})
	}
}

func TestBelowVersionOneEachMinorIsItsOwn(t *testing.T) {
	version := func(v message.Protocol) edit {
		return func(s *fsmspec.Spec) { s.Protocol = "https://example.com/college-application/" + v }
	}
	_, b := college(t, version("0.1"))
	must(0, engine.Register(b.eng, load("college", version("0.2")), "college", engine.NoHandlers))
	for _, v := range []string{"0.1", "0.2"} {
		b.raw(alice, `{"id":"`+v+`","type":"https://example.com/college-application/`+v+`/apply"}`)
		equal(t, b.child(v).Protocol.Version(), v)
	}
	res := b.raw(alice, `{"id":"m","type":"https://example.com/college-application/0.9/apply"}`)
	equal(t, summary(res), "refused: e.m.msg.unsupported-version")
	same(t, decode(res.Sent[0]).Report.Args, "0.9", "0.1, 0.2")
	equal(t, summary(b.raw(alice, `{"@id":"m","@type":"https://example.com/college-application/0.9/apply"}`)), "refused: version-not-supported")
}

func TestRule15AReportUnderAParentNamesItAndStillFindsItsMessage(t *testing.T) {
	a, b := college(t, speaking(message.Aries), rules(policy.Rule{Code: "not_accepted", Scope: "m"}))
	a.ok(a.eng.Start(t.Context(), engine.Opening{
		Protocol: a.spec.Protocol, Self: alice, Peer: bob, ID: thid, Parent: "invitation", Detached: true, First: engine.Draft{Name: "apply"},
	}))
	a.send("letter", asks{Refuse: "not_accepted"})
	a.send("letter")
	a.flush()
	equal(t, a.heard(threads.EventError)[0].Message.Pthid, "invitation")
	same(t, a.ledger().Steps, "apply:t1", "letter:a2")
	for _, code := range []problem.Code{"w.m.faint", "e.p.no"} {
		equal(t, decode(b.report(code)).Pthid, "invitation")
	}
}
