package peers

import (
	"testing"
	"time"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

func TestAuthcryptKeepsSteps(t *testing.T) {
	c := newCourier(t)
	c.expect(c.carry(c.open(threadID, engine.Draft{
		Body:       object{"name": "Zoë 🎓", "grades": []any{1.5, 2, nil}},
		Lang:       "fr",
		AcceptLang: []string{"fr", "en"},
		Headers: map[string]message.JSON{
			"campus": `{"name": "north", "rooms": [1, 2]}`,
			"attachments": `[
				{"id": "photo", "media_type": "image/png", "data": {"base64": "cGhvdG8"}},
				{"id": "marks", "description": "Last year", "data": {"json": {"maths": 1}}},
				{"id": "essay", "data": {"links": ["https://holder.example/essay"], "hash": "zQmEssay"}}
			]`,
		},
	})), []string{
		"from", "to", "created_time", "expires_time", "sender_order", "received_orders",
		"lang", "accept-lang", "campus", "attachments",
	})
	ordered := []string{"thid", "sender_order", "received_orders"}
	c.expect(c.carry(c.issuer.send(engine.Draft{Name: "offer"})), ordered)
	c.expect(c.carry(c.holder.send(engine.Draft{Name: "request"})), ordered)
	c.inStep("done", threads.Completed)
}

func TestAuthcryptKeepsAnEmptyAck(t *testing.T) {
	c := newCourier(t)
	delivered := c.carry(c.open(threadID, engine.Draft{PleaseAck: []string{""}}))
	c.expect(delivered, []string{"please_ack"}, []string{"thid", "ack"})
	equal[any](t, "type of the ack", delivered[1]["type"], string(message.EmptyType))
	c.inStep("proposed", threads.Active)
}

func TestAuthcryptKeepsAResend(t *testing.T) {
	c := newCourier(t)
	c.open(threadID, engine.Draft{}) // It is lost.
	c.expect(c.carry(c.wait(10*time.Minute)), []string{"sent_count"}, []string{"please_ack"}, []string{"ack"})
	c.inStep("proposed", threads.Active)
}

func TestAuthcryptKeepsAReport(t *testing.T) {
	c := newCourier(t)
	c.carry(c.open(threadID, engine.Draft{}))
	c.carry(c.issuer.send(engine.Draft{Name: "offer"}))
	c.expect(c.carry(c.holder.report(&problem.Report{
		Code: "e.m.req.price", Comment: "{1} est trop cher.", Args: []string{"90 €"}, Lang: "fr", EscalateTo: helpDesk,
	})), []string{"pthid", "ack", "lang", "sender_order", "received_orders"})
	c.inStep("proposed", threads.Active)
	equal(t, "the issuer's cause", c.issuer.cause().Text, "90 € est trop cher.")
}

func TestAuthcryptKeepsATimeoutReport(t *testing.T) {
	c := newCourier(t)
	c.carry(c.open(threadID, engine.Draft{}))
	c.expect(c.carry(c.wait(2*time.Hour)), []string{"pthid", "sender_order"})
	c.inStep("start", threads.Reset)
	equal(t, "the issuer's cause", c.issuer.cause().Code, problem.NoResponse)
}

func TestAuthcryptKeepsAnEscalation(t *testing.T) {
	c := newCourier(t, "problems: [{code: w.m.req.late, then: escalate, scope: p}]")
	c.carry(c.open(threadID, engine.Draft{}))
	delivered := c.carry(c.issuer.report(problem.New("w.m.req.late")))
	c.expect(delivered, []string{"pthid", "ack"}, []string{"thid", "pthid"})
	equal(t, "thread of the escalation", delivered[1]["thid"], delivered[0]["id"])
	c.inStep("start", threads.Reset)
	equal(t, "the issuer's cause", c.issuer.cause().Code, "e.p.req.late")
}
