package fsmspec_test

import (
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/problem"
)

func order() *fsmspec.Spec {
	return &fsmspec.Spec{
		Protocol: "https://example.com/order/1.0", Sequenced: true, Wins: []string{"cancel"}, EveryErrorEnds: true,
		Codes:    map[problem.Code]problem.Scope{"e.did.unresolvable": "p", "out_of_stock": "ordered"},
		Messages: map[string]fsmspec.Message{"receipt": {Thread: fsmspec.ByPthid}},
		Roles: roles{
			"buyer": {
				Initial: "start", Any: fsmspec.Any{Send: to{"cancel": "cancelled"}, Except: []string{"start"}},
				States: states{
					"start": {Send: to{"order": "ordered"}},
					"ordered": {
						Receive: to{"answer": "done"}, Choose: fsmspec.Choices{Receive: map[string][]string{"answer": {"cancelled"}}},
						Ignore: []string{"receipt"},
					},
					"done":      {Final: true, Receive: to{"receipt": "done"}},
					"cancelled": {Final: true, Cancels: true},
				},
			},
			"shop": {Mirror: "buyer", States: states{"ordered": {Timeout: fsmspec.Timeout{After: time.Hour, Then: "e.did.unresolvable"}}}},
		},
		Accept: []fsmspec.Accepted{{Kind: "loss", Role: "buyer", State: "ordered", Message: "answer", Reason: "The buyer asks again."}},
	}
}

func TestEachKeyHasItsField(t *testing.T) {
	if spec, err := fsmspec.Load("testdata/language.yaml"); err != nil || !reflect.DeepEqual(spec, order()) {
		t.Errorf("got %+v, %v", spec, err)
	}
}

func TestAMistakeInAnyKeyIsOneFaultOnItsLine(t *testing.T) {
	text := string(read(t, "language.yaml"))
	for _, c := range []struct {
		right, wrong string
		line         int
		want         string
	}{
		{"sequenced: true", "", 3, "wins needs sequenced: true, since only order headers"},
		{"wins: [cancel]", "wins: [cancle]", 3, `did you mean "cancel"?`},
		{"wins: [cancel]", "wins: cancel", 3, "want a list"},
		{"every_error_ends: true", "every_error_ends: true\non_protocol_error: reset", 4, "leave one out"},
		{"out_of_stock: ordered", "out_of_stock: orderd", 7, `did you mean "ordered"?`},
		{"out_of_stock: ordered", `out_of_stock: ""`, 7, "scope is missing"},
		{"out_of_stock: ordered", "out of stock: m", 7, "no space"},
		{"out_of_stock: ordered", "e.p.gone: m", 7, "other agents read its scope as p"},
		{"e.did.unresolvable: p", "e.did.unresolvable: m", 22, "a timeout has no message to remove"},
		{"thread: pthid", "thread: parent", 9, "want pthid or child"},
		{"{cancel: cancelled}", "{cancel: canceled}", 13, `any: send "cancel" leads to the unknown state "canceled"; did you mean`},
		{"except: [start]", "except: [starts]", 13, `did you mean "start"?`},
		{"except: [start]", "timeout: 1h", 13, `unknown key "timeout"`},
		{"[done, cancelled]", "[done, canceled]", 16, `did you mean "cancelled"?`},
		{"[done, cancelled]", "[done, done]", 16, `lists the state "done" twice`},
		{"[done, cancelled]", "[]", 16, "want one state or more"},
		{"[done, cancelled]", "[[done], cancelled]", 16, "item 1 of answer is a list"},
		{"ignore: [receipt]", "ignore: [receipts]", 16, `did you mean "receipt"?`},
		{"ignore: [receipt]", "ignore: [gossip]", 16, "list it under messages"},
		{"ignore: [receipt]", "ignore: [answer]", 16, "received or deferred here"},
		{"ignore: [receipt]", "ignore: [problem-report]", 16, "every state handles"},
		{"{receipt: done}", "{receipt: ordered}", 17, "may lead only to a final one"},
		{"cancels: true}", "cancels: true, send: {sorry: done}}", 18, "only to one that cancels"},
		{"mirror: buyer", "mirror: buyr", 20, `did you mean "buyer"?`},
		{"mirror: buyer", "mirror: shop", 20, "names the role itself"},
		{"mirror: buyer", "mirror: [buyer]", 20, "mirror is a list"},
		{"mirror: buyer", "mirror: buyer\n    like: buyer", 20, "both like and mirror"},
		{"ordered: {timeout", "orderd: {timeout", 22, `unreachable from the initial state "start"; did you mean "ordered"?`},
		{"ordered: {timeout", "done: {timeout", 22, "final as the role inherits it: a final state cannot have timeout"},
		{"{order: ordered}", "{order: orderd}", 15, `did you mean "ordered"?`},
		{"sequenced: true", "sequenced: maybe", 2, "want true or false"},
		{"ordered: {timeout", "ordered: {send: {Answer: done}, timeout", 22, "use one spelling"},
		{"sequenced: true", "sequenced: true\nsend_again: [out_of_stock]", 3, "no error of scope m"},
		{"sequenced: true", "sequenced: true\nsend_again: [w.m.slow]", 3, "no error of scope m"},
		{"sequenced: true", "sequenced: true\nsend_again: e.m.busy", 3, "want a list"},
		{"sequenced: true", "sequenced: true\nwithhold_warnings: some", 3, "want true or false"},
		{"kind: loss", "kind: los", 24, `did you mean "loss"?`},
		{"kind: loss", "kind: everything", 24, "want one of refusal"},
		{"role: buyer", "role: bank", 24, `no role "bank"`},
		{"state: ordered", "state: paid", 24, `no state "paid"`},
		{"message: answer", "message: invoice", 24, `no message "invoice"`},
		{", reason: The buyer asks again.", "", 24, "reason is missing"},
	} {
		_, err := fsmspec.Parse("f", []byte(strings.Replace(text, c.right, c.wrong, 1)))
		if faults := faultsOf(t, err); len(faults) != 1 || faults[0].File != "f" || faults[0].Line != c.line || !strings.Contains(faults[0].Text, c.want) {
			t.Errorf("%s: got %v; want only %q on line %d", c.wrong, err, c.want, c.line)
		}
	}
}

func TestRolesThatCopyEachOtherAreRefused(t *testing.T) {
	spec := &fsmspec.Spec{Protocol: "https://example.com/x/1.0", Roles: roles{"a": {Like: "b"}, "b": {Mirror: "a"}}}
	if faults := faultsOf(t, spec.Validate()); len(faults) != 2 || !strings.Contains(faults[0].Text, "write one role out") {
		t.Errorf("got %v", faults)
	}
}

func TestAChoiceNeedsItsTransition(t *testing.T) {
	spec := solo(states{"s": {Choose: fsmspec.Choices{Send: map[string][]string{"a": {"s"}}}}})
	if faults := faultsOf(t, spec.Validate()); len(faults) != 1 || !strings.Contains(faults[0].Text, "give it its first state") {
		t.Errorf("got %v", faults)
	}
}

func TestWhatARoleWritesIsCheckedAgainstWhatItInherits(t *testing.T) {
	const source = `protocol: https://example.com/x/1.0
roles:
  a:
    initial: start
    states:
      start: {send: {pay: paid}}
      paid: {was: [charging], receive: {receipt: done}}
      done: {final: true, receive: {thanks: thanked}}
      thanked: {final: true}
  b:
    mirror: a
    states:
      `
	for laid, want := range map[string]string{
		"charging: {event: {charged: paid}}\n      start: {receive: {pay: charging}}": `the inherited state "paid" has this name under was`,
		"start: {was: [charging]}": `which state "paid" already claims`,
		"done: {cancels: true}":    "may lead only to one that cancels",
	} {
		_, err := fsmspec.Parse("f", []byte(source+laid))
		if faults := faultsOf(t, err); len(faults) != 1 || faults[0].Line != 13 || !strings.Contains(faults[0].Text, want) {
			t.Errorf("%s: got %v; want only %q", laid, err, want)
		}
	}
	if _, err := fsmspec.Parse("f", []byte(source+"paid: {was: [charging, billed]}")); err != nil {
		t.Error(err)
	}
}

func TestSendAgainTakesTheScopeThatTheEngineWill(t *testing.T) {
	const text = `send_again: [busy_now]
problems: [{code: "*", scope: m}, {code: busy_now, then: tolerate}]
roles: {a: {initial: s, states: {s: {send: {x: s}}}}}
`
	parse(t, text)
	_, err := fsmspec.Parse("f", []byte("protocol: https://example.com/x/1.0\nevery_error_ends: true\n"+text))
	if faults := faultsOf(t, err); len(faults) != 1 || !strings.Contains(faults[0].Text, "with every_error_ends") {
		t.Errorf("got %v", err)
	}
}
