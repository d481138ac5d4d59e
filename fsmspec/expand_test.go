package fsmspec_test

import (
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/parley-engine/parley/fsmspec"
)

func parse(t *testing.T, text string) *fsmspec.Spec {
	t.Helper()
	spec, err := fsmspec.Parse("f", []byte("protocol: https://example.com/x/1.0\n"+text))
	if err != nil {
		t.Fatal(err)
	}
	return spec
}

// written renders an expanded role, a state to a line. It also holds the expansion to
// being valid, and to leaving the definition as it was.
func written(t *testing.T, text, role string) string {
	t.Helper()
	spec := parse(t, text)
	expanded := spec.Expanded()
	if err := expanded.Validate(); err != nil || !reflect.DeepEqual(spec, parse(t, text)) || !reflect.DeepEqual(expanded, expanded.Expanded()) {
		t.Errorf("the expansion is not sound: %v", err)
	}
	out := "initial " + expanded.Roles[role].Initial
	for _, name := range slices.Sorted(maps.Keys(expanded.Roles[role].States)) {
		state := expanded.Roles[role].States[name]
		out += "\n" + name + ":"
		for _, move := range state.Moves() {
			out += fmt.Sprintf(" %s %s>%s", move.Verb, move.Name, strings.Join(move.To, "|"))
		}
		for i, list := range [][]string{state.Ignore, state.Defer, state.Follows} {
			if len(list) > 0 {
				out += fmt.Sprintf(" %s%v", []string{"ignore", "defer", "follows"}[i], list)
			}
		}
		for i, has := range []bool{state.Timeout.After > 0, state.Final, state.Cancels} {
			if has {
				out += " " + []string{"timeout", "final", "cancels"}[i]
			}
		}
	}
	return out
}

func TestExpanded(t *testing.T) {
	for name, c := range map[string]struct{ text, want string }{
		"any yields to a state's own entry, and passes over final and excepted states": {`
roles:
  b:
    initial: start
    any: {send: {stop: [off, end]}, receive: {stop: off}, ignore: [noise], except: [start]}
    states:
      start: {send: {go: one}}
      one:   {send: {go: two, stop: end}, receive: {noise: one}}
      two:   {ignore: [stop]}
      off:   {final: true}
      end:   {final: true}`, `initial start
end: final
off: final
one: send go>two send stop>end receive noise>one receive stop>off
start: send go>one
two: send stop>off|end ignore[stop noise]`},

		"like keeps all, and drops what it cannot reach": {`
roles:
  a:
    initial: first
    any: {send: {quit: over}, receive: {quit: over}}
    states:
      first:  {send: {move: theirs}}
      mine:   {send: {move: theirs}, follows: [theirs]}
      theirs: {receive: {move: mine}, timeout: 1h}
      over:   {final: true}
  b: {like: a, initial: theirs, states: {mine: {ignore: [quit]}}}`, `initial theirs
mine: send move>theirs send quit>over ignore[quit] follows[theirs]
over: final
theirs: send quit>over receive move>mine receive quit>over timeout`},

		"a mirror sees through local events": {`
roles:
  a:
    initial: start
    states:
      start:    {receive: {ask: thinking}, timeout: 1h}
      thinking: {event: {yes: agreed, no: opposed, drop: leaving}, defer: [ask]}
      agreed:   {send: {answer: done}}
      opposed:  {send: {answer: start, bye: leaving}}
      leaving:  {event: {leave: off}}
      done:     {final: true}
      off:      {final: true, cancels: true}
  b: {mirror: a}`, `initial start
done: follows[done] final
leaving: follows[leaving off] final cancels
start: send ask>thinking follows[start]
thinking: receive answer>start|done receive bye>leaving follows[thinking leaving opposed agreed off]`},

		"a mirror has ended where its source only has to, and cancels only if that must": {`
roles:
  a:
    initial: start
    any: {send: {quit: binned}, except: [start, checking]}
    states:
      start:    {receive: {ship: checking, lend: trying}}
      checking: {event: {keep: done, bin: binned}}
      trying:   {event: {keep: done}}
      done:     {final: true, send: {thanks: done}}
      binned:   {final: true, cancels: true}
  b: {mirror: a, any: {ignore: [thanks], except: [trying]}}`, `initial start
binned: follows[binned] final cancels
checking: receive thanks>done follows[checking binned done] final
done: receive thanks>done follows[done] final
start: send lend>trying send ship>checking ignore[thanks] follows[start]
trying: receive quit>binned receive thanks>done follows[trying done]`},

		"a mirror's own local states follow the state that they replace": {`
roles:
  a:
    initial: start
    any: {send: {cancel: off}, except: [start]}
    states:
      start: {send: {pay: paid}}
      paid:  {receive: {ship: done}, timeout: 1h}
      done:  {final: true}
      off:   {final: true, cancels: true}
  b:
    mirror: a
    states:
      start:    {receive: {pay: charging}}
      charging: {event: {charged: packing}, timeout: 1m}
      packing:  {send: {ship: done}}`, `initial start
charging: receive cancel>off event charged>packing follows[paid] timeout
done: follows[done] final
off: follows[off] final cancels
packing: send ship>done receive cancel>off follows[paid]
start: receive pay>charging follows[start]`},
	} {
		if got := written(t, c.text, "b"); got != c.want {
			t.Errorf("%s: got\n%s", name, got)
		}
	}
}

func TestCounterpartsAndNamesSeeTheExpansion(t *testing.T) {
	spec := parse(t, `
roles:
  a: {initial: s, any: {ignore: [ping]}, states: {s: {send: {go: t}}, t: {final: true, send: {ping: t}}}}
  b: {mirror: a, states: {s: {receive: {go: u}}, u: {event: {ok: t}}}}`)
	if got := spec.Counterparts("b", "t"); !slices.Equal(got, []string{"t", "u"}) {
		t.Errorf("got %v", got)
	}
	if got := spec.MessageNames(); !slices.Equal(got, []string{"go", "ping"}) {
		t.Errorf("got %v", got)
	}
}

func TestAnExpansionPastTheLimitIsRefused(t *testing.T) {
	spec := solo(states{})
	role := spec.Roles["r"]
	role.Any.Send = to{}
	for i := range 20_000 {
		role.States[fmt.Sprint("s", i)], role.Any.Send[fmt.Sprint("m", i)] = fsmspec.State{}, "s0"
	}
	spec.Roles["r"] = role
	if faults := faultsOf(t, spec.Validate()); len(faults) != 1 || !strings.Contains(faults[0].Text, "more than 250000 transitions") {
		t.Errorf("got %v", faults)
	}
}

func TestALongRoleMayBeCopied(t *testing.T) {
	long := states{"s1000": {Final: true}}
	for i := range 1000 {
		long[fmt.Sprint("s", i)] = fsmspec.State{Send: to{"next": fmt.Sprint("s", i+1)}}
	}
	for _, copied := range []fsmspec.Role{{Like: "a"}, {Mirror: "a"}} {
		spec := &fsmspec.Spec{Protocol: "https://example.com/x/1.0", Roles: roles{"a": {Initial: "s0", States: long}, "b": copied}}
		if err := spec.Validate(); err != nil {
			t.Error(err)
		}
	}
}
