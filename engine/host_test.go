package engine_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/policy"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

func TestAFailingHandlerCommitsNothingAndTheMessageMayComeAgain(t *testing.T) {
	var fault func(*engine.Step) error
	a, _ := pair(t, load("college"), handle("applicant", "decision", func(step *engine.Step, data *ledger) error {
		return errors.Join(record(step, data), fault(step))
	}))
	a.play("apply", "submit", "request-payment", "payment")
	decision := a.peer.send("decision")
	for words, broken := range map[string]func(*engine.Step) error{
		"down":                    func(*engine.Step) error { return errDown },
		"panic: e.p.x":            func(*engine.Step) error { panic(problem.New("e.p.x")) },
		"no state of the role":    func(*engine.Step) error { return problem.New("e.nowhere.x") },
		"not lower kebab-case":    func(*engine.Step) error { return problem.New("e.p.Bad") },
		"is completed":            func(s *engine.Step) error { s.Reply(engine.Draft{Name: "apply"}); return nil },
		"cannot choose its id":    func(s *engine.Step) error { s.Reply(engine.Draft{Name: "apply", ID: "x"}); return nil },
		"is no warning":           func(s *engine.Step) error { s.Warn(problem.New("e.p.x")); return nil },
		"cannot write a chan int": func(s *engine.Step) error { s.Fire("x", make(chan int)); return nil },
	} {
		fault = broken
		res, err := a.receive(bob, string(decision.Plaintext))
		typed := failed(t, problem.Execution, words)(res, err)
		equal(t, typed.InHost && typed.CommandName == "decision" && len(res.Events) == 0, true)
		a.want("active paid: apply submit request-payment payment")
	}
	fault = func(*engine.Step) error { return nil }
	equal(t, kinds(a.get(decision).Events), "received completed")
}

func TestAHandlerRefusesALocalCallToItsCaller(t *testing.T) {
	a, _ := pair(t, load("college"), handle("applicant", "submit", func(*engine.Step, *ledger) error {
		return fmt.Errorf("checking: %w", problem.New("e.m.req.no-letters"))
	}))
	a.play("apply")
	err := failed(t, problem.Execution, "refused")(a.try(engine.Draft{Name: "submit"}))
	equal(t, err.Shallow && errors.Is(&err, problem.New("e.*.req")), true)
	equal(t, decode(a.send("letter")).Order, 2)
}

func TestRepliesWithoutEndAreStopped(t *testing.T) {
	a, _ := pair(t, load("college"), handle("applicant", "letter", func(step *engine.Step, _ *ledger) error {
		step.Reply(engine.Draft{Name: "letter"})
		return nil
	}))
	a.play("apply")
	failed(t, problem.Execution, "without end")(a.try(engine.Draft{Name: "letter"}))
}

func TestALocalEventIsAStepThatCanBeUndone(t *testing.T) {
	var seen string
	a, b := pair(t, load("college", onTimeout("waive")), handle("college", "waive", func(step *engine.Step, _ *ledger) error {
		return step.Decode(&seen)
	}))
	a.play("apply", "submit", "request-payment")
	equal(t, b.ok(b.eng.Fire(t.Context(), b.key, "waive", "scholarship")).State, "reviewing")
	equal(t, seen, "scholarship")
	a.report("e.pay.x")
	a.flush()
	equal(t, b.stored().State, "get-pay-details")
}

func TestBadInputGivesATypedErrorAndChangesNothing(t *testing.T) {
	a, b := college(t)
	a.play("apply")
	before := must2(b.config.Store.Load(t.Context(), b.key, nil))
	for plaintext, want := range map[string]struct {
		kind  problem.Kind
		words string
	}{
		``:                        {problem.InvalidPayload, "malformed JSON"},
		`{"id":`:                  {problem.InvalidPayload, "malformed JSON"},
		`[]`:                      {problem.InvalidPayload, "not a JSON object"},
		`{"id":"m","id":"n"}`:     {problem.InvalidPayload, `duplicate key "id"`},
		`{"id":"m"}`:              {problem.MissingHeader, "no type"},
		`{"type":"https://x/y"}`:  {problem.MissingHeader, "no id"},
		`{"id":1,"type":"a/b"}`:   {problem.InvalidHeader, "id is 1"},
		`{"id":"m","type":"ask"}`: {problem.InvalidHeader, "type URI"},
		messageJSON("m", "letter", `"thid":"t1","body":[]`):              {problem.InvalidPayload, "body"},
		messageJSON("m", "letter", `"thid":"t1","sender_order":-1`):      {problem.InvalidHeader, "sender_order"},
		messageJSON("m", "letter", `"thid":"t1","expires_time":"later"`): {problem.InvalidHeader, "expires_time"},
		messageJSON("m", "letter", `"thid":"t\u0000"`):                   {problem.InvalidHeader, "NUL"},
	} {
		failed(t, want.kind, want.words)(b.receive(alice, plaintext))
	}
	equal(t, must2(b.config.Store.Load(t.Context(), b.key, nil)), before)
}

func TestWireDriftIsAcceptedWithoutAWarning(t *testing.T) {
	_, b := college(t)
	const did = "did:example:a/path?query=1#Fragment"
	for i, headers := range []string{`"~thread":{},"body":{}`, `"expires_time":"2031-01-01T00:00:00Z"`, `"to":"did:example:b"`, `"ack":"x"`} {
		name := "letter"
		if i == 0 {
			name = "apply"
		}
		equal(t, summary(b.raw(alice, messageJSON(fmt.Sprint(i), name, `"thid":"`+did+`"`, headers))), "applied:")
	}
	for i, please := range []string{`true`, `["receipt"]`} {
		res := b.raw(alice, messageJSON(fmt.Sprint("p", i), "letter", `"thid":"`+did+`","please_ack":`+please))
		equal(t, summary(res), "applied: empty")
		equal(t, decode(res.Sent[0]).Thid, did)
	}
}

func TestACancelledCallLeavesTheNextOneWorking(t *testing.T) {
	a, _ := college(t)
	a.play("apply")
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	err := failed(t, problem.Cancellation, "cancel")(a.eng.Send(cancelled, a.key, engine.Draft{Name: "submit"}))
	equal(t, errors.Is(&err, context.Canceled), true)
	failed(t, problem.Cancellation, "cancel")(a.eng.Sweep(cancelled))
	past, cancel := context.WithDeadline(t.Context(), time.Unix(1, 0))
	defer cancel()
	failed(t, problem.Timeout, "deadline")(a.eng.Receive(past, engine.Inbound{To: alice}))
	a.play("submit")
	a.want("active submitted: apply submit")
}

func TestBadSettingsAndRegistrationsAreNamed(t *testing.T) {
	bad := func(words string, err error) {
		t.Helper()
		failed(t, problem.InvalidConfiguration, words)(engine.Result{}, err)
	}
	for words, config := range map[string]engine.Config{
		"Lease": {Lease: -1}, "listener": {Listeners: []engine.Listener{nil}}, "then": {Problems: policy.Rules{{Code: "w", Then: "x"}}},
	} {
		_, err := engine.New(config)
		bad(words, err)
	}
	a, _ := college(t)
	bad("nil", engine.Register(a.eng, nil, "college", engine.NoHandlers))
	bad("protocol", engine.Register(a.eng, &fsmspec.Spec{}, "college", engine.NoHandlers))
	bad(`no role "dean"`, engine.Register(a.eng, a.spec, "dean", engine.NoHandlers))
	bad("registered already", engine.Register(a.eng, a.spec, "applicant", engine.NoHandlers))
	bad(`"paymnt"`, engine.Register(a.eng, a.spec, "college", engine.Handlers[ledger]{"paymnt": record}))
	bad("exported", engine.Register(a.eng, a.spec, "college", engine.Handlers[struct{ _, secret int }]{}))
}

func TestListFiltersByStatusProtocolAndPeer(t *testing.T) {
	a, b := college(t)
	game := load("chess")
	if err := engine.Register(b.eng, game, "black", engine.NoHandlers); err != nil {
		t.Fatal(err)
	}
	a.play("apply")
	b.raw(eve, messageJSON("t2", "apply", `"body":{}`))
	b.raw(eve, `{"id":"t3","type":"https://example.com/chess/1.0/mate"}`)
	for filter, want := range map[threads.Filter]string{
		{}: "t1 t2 t3", {Peer: eve}: "t2 t3", {Status: threads.Active}: "t1 t2", {Protocol: game.Protocol}: "t3", {Self: alice}: "",
	} {
		var ids []string
		for thread, err := range b.eng.List(t.Context(), filter) {
			ids = append(ids, must(thread, err).Key.ID)
		}
		equal(t, strings.Join(ids, " "), want)
	}
}

func TestTheLogHasEventsAndNoControlSequences(t *testing.T) {
	var log bytes.Buffer
	a, _ := pair(t, load("college"), configure(func(c *engine.Config) {
		c.Logger = slog.New(slog.NewJSONHandler(&log, nil))
	}))
	a.play("apply")
	equal(t, log.String(), "")
	a.foreign("r", "e.p.\u009b2J")
	if got := log.String(); !strings.Contains(got, `"code":"e.p.\\u009b2J"`) || !strings.Contains(got, `"status":"reset"`) {
		t.Errorf("logged %q", got)
	}
}

func TestShallowAndRemoteSayWhatHappenedWhateverTheKind(t *testing.T) {
	a, b := pair(t, load("college"), handle("college", "letter", func(*engine.Step, *ledger) error { return errDown }))
	where := func(err problem.Error) [2]bool { return [2]bool{err.Shallow, err.Remote} }
	equal(t, where(failed(t, problem.InvalidConfiguration, "Peer")(a.eng.Start(t.Context(), engine.Opening{Protocol: a.spec.Protocol, Self: alice, Peer: "\x00"}))), [2]bool{true, false})
	a.play("apply")
	equal(t, where(failed(t, problem.Execution, "letter")(b.receive(alice, messageJSON("m", "letter")))), [2]bool{false, false})
	for _, kind := range []problem.Kind{problem.InvalidConfiguration, problem.Transport} {
		err := problem.New(kind.Code()).Remote()
		equal(t, err.Kind, kind)
		equal(t, where(*err), [2]bool{false, true})
	}
}
