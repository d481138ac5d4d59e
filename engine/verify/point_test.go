package verify_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/parley-engine/parley/engine/verify"
)

const shipping = header + `
roles:
  buyer: {mirror: shop}
  shop:
    initial: start
    states:
      start: {receive: {pay: paid}}
      paid:  {send: {ship: done}, receive: {cancel: off}}
      done:  {final: true, commits: true}
      off:   {final: true, cancels: true}
`

func dispute(t *testing.T, definition string) *verify.Finding {
	t.Helper()
	result := check(t, definition, verify.Config{})
	mustPass(t, result)
	i := slices.IndexFunc(result.Findings, func(f verify.Finding) bool { return f.Kind == verify.Dispute })
	if i < 0 {
		return nil
	}
	reproduce(t, definition, result.Findings[i])
	return &result.Findings[i]
}

func TestAWinnerThatCanCauseADisputeIsAWarningWithItsCure(t *testing.T) {
	f := dispute(t, shipping+"wins: [cancel]")
	if f == nil || f.Summary != "buyer's cancel can come after shop has passed its point of no return in done, which is a dispute" ||
		!strings.HasPrefix(f.Cure, "list ship under wins and not cancel") {
		t.Fatalf("got %+v", f)
	}
	if f := dispute(t, shipping+"wins: [cancel]\naccept: [{kind: dispute, role: shop, state: done, message: cancel, reason: rare}]"); f.Accepted != "rare" {
		t.Errorf("got %+v", f)
	}
	if f := dispute(t, shipping+"wins: [ship]"); f != nil {
		t.Errorf("the cure leaves %+v", f)
	}
}

func TestATimeoutThatCanCauseADisputeIsAWarningWithItsCure(t *testing.T) {
	with := func(states string) string {
		return strings.Replace(shipping, "{mirror: shop}", "{mirror: shop, states: {"+states+"}}", 1) + "wins: [ship]"
	}
	f := dispute(t, with("paid: {timeout: 1d}"))
	if f == nil || !strings.HasPrefix(f.Summary, "buyer's timeout in paid can come after shop has passed its point") || !strings.Contains(f.Cure, "fire a local event") {
		t.Fatalf("got %+v", f)
	}
	cured := with("paid: {timeout: {after: 1d, then: tire}, event: {tire: tired}}, tired: {send: {cancel: off}, receive: {ship: done}}")
	if f := dispute(t, cured); f != nil {
		t.Errorf("the cure leaves %+v", f)
	}
}

func TestEachRoleIsToldWhatItsPeerCanTakeBack(t *testing.T) {
	const plain = header + `
roles:
  buyer: {mirror: shop}
  shop: {initial: s, states: {s: {receive: {order: o}}, o: {receive: {pay: paid}}, paid: {send: {receipt: done}}, done: {final: true}}}`
	for definition, want := range map[string]string{
		plain: "shop's peer can take back order, pay, receipt at any time, if shop finishes by sending",
		strings.Replace(plain, "final: true", "final: true, commits: true", 1): "shop's peer can take back order, pay until shop reaches done",
		strings.Replace(plain, "paid: {", "paid: {commits: true, ", 1): "shop's peer can take back order until shop reaches paid; " +
			"receipt at any time, if shop finishes by sending",
	} {
		result := check(t, definition, verify.Config{Faults: verify.NoFaults})
		if len(result.Exposures) != 2 || result.Exposures[1] != (verify.Exposure{Role: "shop", Summary: want}) || !result.Passed(true) {
			t.Errorf("got %+v, want %s", result, want)
		}
	}
}

func TestThePartiesMustTakeTheirMovesInOneOrderAndEndAlike(t *testing.T) {
	mustFail(t, header+`
roles:
  a: {initial: s, states: {s: {send: {go: w}}, w: {send: {x: ax}, receive: {y: ay}}, ax: {receive: {y: done}}, ay: {send: {x: done}}, done: {final: true}}}
  b: {mirror: a}`, "after the same messages in another order")
	f := mustFail(t, header+`
roles:
  a: {initial: s, states: {s: {send: {yes: done, no: off}}, done: {final: true}, off: {final: true}}}
  b: {initial: s, states: {s: {receive: {yes: off, no: done}}, done: {final: true}, off: {final: true}}}`, "a has ended in off, while b has ended in done")
	if !strings.Contains(f.Cure, "use follows to pair these two") {
		t.Errorf("the cure is to %s", f.Cure)
	}
}

func TestAStreamBesideATurnPasses(t *testing.T) {
	mustPass(t, check(t, header+`
roles:
  a: {initial: s, states: {s: {send: {ask: due}}, due: {send: {track: due}, receive: {docs: review}}, review: {send: {track: review, ok: done}}, done: {final: true}}}
  b: {mirror: a}`, verify.Config{Loops: 1}))
}

func TestALossIsNoFindingWhereWhatIsLostComesAgain(t *testing.T) {
	if result := check(t, shipping+"wins: [ship]\nresend: 1m", verify.Config{}); !result.Passed(true) {
		t.Errorf("got %+v", result)
	}
	if result := check(t, shipping+"wins: [ship]", verify.Config{}); len(summaries(result, verify.Loss)) == 0 {
		t.Errorf("without it, got %+v", result)
	}
}
