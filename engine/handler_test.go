package engine_test

import (
	"testing"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
)

type letterBody struct{ Pages int }

func countPages(_ *engine.Step, data *ledger, body letterBody) error {
	data.Count["pages"] += body.Pages
	return nil
}

func TestATypedHandlerGetsTheBodyApartFromTheData(t *testing.T) {
	for name, c := range map[string]struct {
		handler          func(*engine.Step, *ledger) error
		sender, receiver int
	}{"On": {engine.On(countPages), 2, 2}, "OnReceive": {engine.OnReceive(countPages), 0, 2}, "OnSend": {engine.OnSend(countPages), 2, 0}} {
		t.Run(name, func(t *testing.T) {
			a, b := pair(t, load("college"), handle("applicant", "letter", c.handler), handle("college", "letter", c.handler))
			a.play("apply")
			a.ok(a.try(engine.Draft{Name: "letter", Body: message.JSON(`{"Pages":2,"Steps":["forged:1"]}`)}))
			a.flush()
			a.inStep("active documents: apply", "active collecting: apply")
			equal(t, a.ledger().Count["pages"], c.sender)
			equal(t, b.ledger().Count["pages"], c.receiver)
		})
	}
}

func TestABodyThatDoesNotFitIsRefused(t *testing.T) {
	misfit := engine.Draft{Name: "letter", Body: message.JSON(`{"Pages":"many"}`)}
	a, b := pair(t, load("college"), handle("college", "letter", engine.On(countPages)))
	a.play("apply")
	equal(t, summary(b.get(a.ok(a.try(misfit)).Sent[0])), "refused: e.m.msg.invalid-body")

	a, _ = pair(t, load("college"), handle("applicant", "letter", engine.On(countPages)))
	a.play("apply")
	failed(t, problem.InvalidPayload, "Pages")(a.try(misfit))

	err := engine.Register(must(engine.New(engine.Config{})), a.spec, "college", engine.Handlers[ledger]{"letter": engine.On[ledger, letterBody](nil)})
	failed(t, problem.InvalidConfiguration, "is nil")(engine.Result{}, err)
}

func TestAnOlderHandlerKeepsTheFieldsThatItDoesNotKnow(t *testing.T) {
	type (
		line      struct{ Name string }
		older     struct{ Lines []line }
		newerLine struct{ Name, Note string }
		newer     struct {
			Lines  []newerLine
			Coupon string
		}
	)
	_, b := college(t)
	before, after := must(engine.New(b.config)), must(engine.New(b.config))
	must(0, engine.Register(after, b.spec, "college", engine.Handlers[newer]{"apply": func(_ *engine.Step, data *newer) error {
		*data = newer{Lines: []newerLine{{"tea", "green"}}, Coupon: "free"}
		return nil
	}}))
	must(0, engine.Register(before, b.spec, "college", engine.Handlers[older]{"letter": func(_ *engine.Step, data *older) error {
		data.Lines = append(data.Lines, line{"cake"})
		return nil
	}}))
	b.eng = after
	b.raw(alice, messageJSON(thid, "apply"))
	b.eng = before
	b.raw(alice, messageJSON("l", "letter"))
	data := must(engine.Data[newer](b.stored()))
	equal(t, data.Coupon, "free")
	same(t, data.Lines, newerLine{"tea", "green"}, newerLine{Name: "cake"})

	_, err := engine.Data[[]int](b.stored())
	failed(t, problem.InvalidPayload, "")(engine.Result{}, err)
}
