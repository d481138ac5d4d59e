package verify_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/parley-engine/parley/engine/verify"
)

const header = "protocol: https://example.com/x/1.0\nsequenced: true\n"

// summaries returns those of the findings of one kind.
func summaries(result *verify.Result, kind verify.Kind) (all []string) {
	for _, f := range result.Findings {
		if f.Kind == kind {
			all = append(all, f.Summary)
		}
	}
	return all
}

func mustPass(t *testing.T, result *verify.Result) {
	t.Helper()
	if !result.Passed(false) || len(summaries(result, verify.Unused)) > 0 {
		t.Fatalf("got %+v", result)
	}
}

// mustFail returns the first error, which must have this summary and a scenario that reproduces it.
func mustFail(t *testing.T, definition, summary string) verify.Finding {
	t.Helper()
	result := check(t, definition, verify.Config{})
	i := slices.IndexFunc(result.Findings, func(f verify.Finding) bool { return !f.Warning && strings.Contains(f.Summary, summary) })
	if i < 0 {
		t.Fatalf("got %+v", result)
	}
	reproduce(t, definition, result.Findings[i])
	return result.Findings[i]
}

// race has a buyer who may cancel while the shop ships.
const race = header + `
roles:
  buyer:
    initial: start
    states:
      start:     {send: {order: ordered}}
      ordered:   {receive: {shipped: done}, send: {cancel: cancelled}}
      done:      {final: true}
      cancelled: {final: true}
  shop: {mirror: buyer}
`

func TestARaceIsCuredByWins(t *testing.T) {
	if f := mustFail(t, race, "shop refuses cancel in done, since both parties sent at once"); !strings.HasPrefix(f.Cure, "list cancel under wins") ||
		!strings.HasSuffix(f.Cure, "let shop receive or ignore cancel in done") {
		t.Errorf("the cure is %q", f.Cure)
	}
	mustFail(t, race, "buyer refuses shipped in cancelled")
	mustPass(t, check(t, race+"wins: [cancel]", verify.Config{}))
}

func TestAnIgnoredMessageIsExcused(t *testing.T) {
	definition := strings.NewReplacer(
		"cancelled: {final: true}", "cancelled: {final: true, ignore: [shipped]}",
		"{mirror: buyer}", "{mirror: buyer, states: {done: {ignore: [cancel]}}}",
	).Replace(race)
	mustPass(t, check(t, definition, verify.Config{}))
}

func TestLateMessagesAreSent(t *testing.T) {
	const late = header + `
roles:
  a: {initial: s, states: {s: {send: {go: w}}, w: {receive: {ok: done}}, done: {final: true, send: {thanks: thanked}}, thanked: {final: true}}}
`
	mustPass(t, check(t, late+"  b: {mirror: a}", verify.Config{}))
	mustFail(t, late+"  b: {initial: s, states: {s: {receive: {go: w}}, w: {send: {ok: done}}, done: {final: true}}}", "b refuses thanks in done")
}

const guessing = header + `
roles:
  a:
    initial: s
    states:
      s:     {send: {guess: [again, right]}}
      again: {send: {give-up: done}}
      right: {receive: {prize: done}}
      done:  {final: true}
  b:
    initial: s
    states:
      s:     {receive: {guess: [again, right]}}
      again: {receive: {give-up: done}}
      right: {event: {draw: [big, small]}}
      big:   {send: {prize: done}}
      small: {send: {prize: done}}
      done:  {final: true}
`

func TestEachChoiceIsTriedAndTheReceiverPicksTheCounterpart(t *testing.T) {
	mustPass(t, check(t, guessing, verify.Config{Faults: 1}))

	f := mustFail(t, strings.Replace(guessing, "small: {send: {prize:", "small: {send: {sticker:", 1), "a refuses sticker in right")
	for _, step := range []string{"{as: a, send: guess, to: right}", "{as: b, choose: guess, to: right}", "{as: b, fire: draw, to: small}"} {
		if text := string(f.Scenario("x.yaml")); !strings.Contains(text, step) {
			t.Errorf("no %s in\n%s", step, text)
		}
	}
}

func TestAReceiverWhoseSenderHadNoChoiceTriesEach(t *testing.T) {
	definition := strings.Replace(guessing, "{send: {guess: [again, right]}}", "{send: {guess: right, skip: again}}", 1)
	mustFail(t, strings.Replace(definition, "{receive: {guess: [again, right]}}", "{receive: {guess: [right, again], skip: again}}", 1),
		"a waits in right for prize and b waits in again for give-up")
}

func TestAHeldMessageIsTriedWithEachChoice(t *testing.T) {
	mustFail(t, header+`
roles:
  a: {initial: s, states: {s: {send: {one: t}}, t: {send: {two: w}}, w: {receive: {ok: done}}, done: {final: true}}}
  b:
    initial: s
    states:
      s:     {receive: {one: busy}}
      busy:  {event: {free: t}, defer: [two]}
      t:     {receive: {two: [w, stuck]}}
      w:     {send: {ok: done}}
      stuck: {}
      done:  {final: true}`, "b stays in stuck")
}

func TestAnAriesProtocolsOwnCodesAreTried(t *testing.T) {
	const wrongFollows = header + `dialect: aries
roles:
  a: {initial: s, states: {s: {send: {go: w}}, w: {receive: {ok: done}, follows: [s]}, done: {final: true}}}
  b: {initial: s, states: {s: {receive: {go: r}}, r: {send: {ok: done}}, done: {final: true}}}
`
	mustPass(t, check(t, wrongFollows, verify.Config{Faults: 1})) // Each error has scope p.
	if f := mustFail(t, wrongFollows+"codes: {try_again: w}", "the parties end apart"); !slices.Contains(f.Trace, "a reports try_again") {
		t.Errorf("the run is %q", f.Trace)
	}
}

func TestWhereEveryErrorEndsNoStateLacksACounterpart(t *testing.T) {
	result := check(t, planted(t, "sequenced: true", "sequenced: true\nevery_error_ends: true"), verify.Config{Faults: 1})
	if mustPass(t, result); slices.Contains(kinds(result), verify.NoCounterpart) {
		t.Errorf("found %v", kinds(result))
	}
}

func TestATransitionThatNoRunTakesIsToldOnceAsItIsWritten(t *testing.T) {
	const definition = header + `
wins: [stop]
roles:
  a:
    initial: s
    any: {send: {stop: done}, receive: {stop: done, never: done}, except: [s]}
    states:
      s:    {send: {go: [x, y]}, receive: {go: [y, x, done]}}
      x:    {send: {turn: y}, follows: [y]}
      y:    {receive: {turn: x, other: x}}
      done: {final: true}
  b: {like: a, states: {x: {receive: {own: x}}}}
`
	want := []string{
		"no run takes a's receive never in any state",
		"no run takes a's receive go in s to done",
		"no run takes a's receive other in y",
		"no run takes b's receive own in x",
	}
	if got := summaries(check(t, definition, verify.Config{Faults: verify.NoFaults, Loops: 1}), verify.Unused); !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
	if result := check(t, strings.Replace(definition, "wins: [stop]", "", 1), verify.Config{Loops: 1}); result.Passed(false) || slices.Contains(kinds(result), verify.Unused) {
		t.Errorf("a search that ended at an error found %v", kinds(result))
	}
}

func TestRolesThatAreTheSameShareTheirFindings(t *testing.T) {
	const definition = header + `
wins: [resign]
roles:
  white:
    initial: start
    any: {send: {resign: done}, receive: {resign: done}, except: [start]}
    states:
      start:  {send: {begin: mine}, receive: {begin: theirs}}
      mine:   {send: {move: theirs}, follows: [theirs]}
      theirs: {receive: {move: mine}}
      done:   {final: true}
  black: {like: white}
`
	config := verify.Config{Faults: 1, Loops: 1}
	result := check(t, definition, config)
	// A move that a resignation has voided leads to no counterpart, but that is no fault of follows.
	if mustPass(t, result); slices.Contains(kinds(result), verify.NoCounterpart) || result.Findings[0].Trace[0] != "white sends begin and is in mine" {
		t.Errorf("got %+v", result)
	}
	for _, role := range []string{"white", "black"} {
		if result := check(t, definition+"accept: [{kind: loss, reason: meant}, {kind: too-late, reason: meant, role: "+role+"}]", config); !result.Passed(true) {
			t.Errorf("for %s, got %+v", role, result)
		}
	}
	unlike := check(t, strings.Replace(definition, "{like: white}", "{like: white, states: {mine: {timeout: 1h}}}", 1), config)
	if unlike.States < 2*result.States {
		t.Errorf("roles that differ have %d states, and the same ones %d", unlike.States, result.States)
	}
}

// When both win at once, a cannot take back its ask, and resets. By then b has finished.
func TestWhatFollowsAResetThatCameTooLateIsNoFaultOfTheDefinition(t *testing.T) {
	result := check(t, header+`
wins: [stop, quit]
trail: 1
roles:
  b: {mirror: a}
  a:
    initial: s
    any: {send: {quit: over}, receive: {stop: w}, except: [s]}
    states: {s: {send: {go: w}}, w: {send: {ask: x}}, x: {send: {note: x}, receive: {ok: over}}, over: {final: true}}`, verify.Config{Faults: 1})
	if refusals := summaries(result, verify.Refusal); len(refusals) != 1 || !strings.HasPrefix(refusals[0], "b refuses note") {
		t.Errorf("got %q, want only the race of note and ok", refusals)
	}
}
