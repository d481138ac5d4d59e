package engine_test

import (
	"testing"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
)

// variants lets an application begin with a borrowed message, and skip its fee.
func variants(s *fsmspec.Spec) {
	s.Messages = map[string]fsmspec.Message{
		"apply":       {Type: "https://example.com/forms/2.0/form", Also: []string{"apply"}},
		"submit-free": {Type: "submit", When: map[string]message.JSON{"fee": "0", "sponsor": "null"}},
		"registered":  {Type: "letter", PleaseAck: true},
	}
	a, b := s.Roles["applicant"].States["documents"].Send, s.Roles["college"].States["collecting"].Receive
	a["submit-free"], b["submit-free"] = "paid", "reviewing"
	a["registered"], b["registered"] = "documents", "collecting"
}

func TestTheNextStateDependsOnWhatAMessageHolds(t *testing.T) {
	for body, want := range map[string]string{`{"fee":0.0}`: "reviewing", `{"fee":5}`: "checking", `{}`: "checking", `{"fee":0,"sponsor":"x"}`: "checking"} {
		a, b := college(t, variants)
		a.play("apply")
		equal(t, b.raw(alice, messageJSON("m", "submit", `"thid":"t1","body":`+body)).State, want)
	}
}

func TestASentVariantGetsItsConditionsAndMayNotContradictThem(t *testing.T) {
	a, _ := college(t, variants)
	a.play("apply", "registered")
	failed(t, problem.InvalidConfiguration, "is submit-free, not submit")(a.try(engine.Draft{Name: "submit", Body: map[string]int{"fee": 0}}))
	equal(t, decode(a.ok(a.try(engine.Draft{Name: "submit-free", Body: message.JSON(`{"note": 1 }`)})).Sent[0]).Body, `{"note": 1,"fee":0}`)
	a.flush()
	a.inStep("active paid: apply registered submit-free", "active reviewing: apply registered submit-free")
}

func TestABorrowedMessageOpensAThread(t *testing.T) {
	a, b := college(t, variants)
	equal(t, a.send("apply").Type, "https://example.com/forms/2.0/form")
	a.flush()
	b.want("active collecting: apply")
	equal(t, b.raw(alice, messageJSON("t2", "apply", `"body":{}`)).State, "collecting")
}
