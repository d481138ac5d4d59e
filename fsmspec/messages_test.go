package fsmspec_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/problem"
)

func TestFaultsInMessagesAndTimeoutsAreGivenByLine(t *testing.T) {
	_, err := fsmspec.Parse("x.yaml", []byte(`protocol: https://example.com/x/1.0
report_type: oops
messages:
  qiet: {type: ping, when: {a: 1}}
  twin: {type: PING}
  loud: {type: problem-report, also: [no/version]}
roles:
  one:
    initial: start
    states:
      start:
        send: {ping: start, quiet: start, twin: start, loud: start}
        timeout: {after: 1h, retry: -1, learn: {min: 2h, max: 1d}}
`))
	faults, _ := errors.AsType[problem.Faults](err)
	want := []string{
		"2: report_type is", `4: message "qiet": no state sends or receives it; did you mean "quiet"`, `5: message "twin": nothing tells it from "ping"`,
		`6: message "loud": "problem-report" is a problem report`, `6: message "loud": "no/version" is neither`, "retry is -1", "learn needs a min and a max",
	}
	if len(faults) != len(want) {
		t.Fatal(err)
	}
	for i, fault := range faults {
		if !strings.Contains(fault.String(), want[i]) {
			t.Errorf("got %s, want %s", fault, want[i])
		}
	}
}
