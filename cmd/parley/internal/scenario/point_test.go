package scenario

import (
	"os"
	"strings"
	"testing"

	"github.com/parley-engine/parley/fsmspec"
)

// freight returns a scenario that begins with a booking. The carrier commits by sending loaded.
func freight(settings, steps string) (*Scenario, error) {
	spec := must(fsmspec.Parse("freight", append(must(os.ReadFile("../../testdata/freight.yaml")), settings...)))
	return Parse("s.yaml", []byte("definition: x\nsteps:\n- {as: shipper, send: book}\n- "+strings.ReplaceAll(steps, "; ", "\n- ")), spec)
}

const (
	loadUp   = "{as: carrier, send: loaded}; "
	drive    = "{as: carrier, send: position}; {as: carrier, send: position}; {as: carrier, send: arrived}; "
	giveUp   = "{as: shipper, report: e.p.me}"
	crossing = "manual: true; " + loadUp + giveUp + "; manual: false"
	silence  = "{as: shipper, report: e.unloading.me}; {as: shipper, report: e.unloading.me}"
)

func TestExpectationsOfPointsAndDisputes(t *testing.T) {
	atPoint := func(status string) string {
		party := "{state: under-way, status: " + status + ", point: under-way, steps: [book, loaded], disputed: false}"
		return "; expect: {carrier: " + party + ", shipper: " + party + ", in_step: true}"
	}
	const apart = "; expect: {carrier: {point: under-way, steps: [book, loaded], disputed: true}, " +
		"shipper: {status: abandoned, point: none, steps: [], disputed: true}, in_step: false}"
	for name, c := range map[string]struct{ settings, steps, want string }{
		"no point yet":                  {steps: "expect: {carrier: {point: none, disputed: false}}"},
		"abandoned at the point":        {steps: loadUp + drive + giveUp + atPoint("abandoned")},
		"abandoned from past the trail": {settings: "trail: 1", steps: loadUp + drive + giveUp + atPoint("abandoned")},
		"silenced at the point":         {settings: "max_errors: {count: 1}", steps: loadUp + drive + silence + atPoint("silenced")},
		"silenced from past the trail":  {settings: "trail: 1\nmax_errors: {count: 1}", steps: loadUp + drive + silence + atPoint("silenced")},
		"only one has ended":            {steps: loadUp + "manual: true; " + giveUp + "; expect: {in_step: false}"},
		"an error crosses the point":    {steps: crossing + apart},
		"the point is refused":          {steps: "{as: shipper, refuse: loaded, with: e.m.me}; {as: carrier, send: loaded}" + apart},
		"a lost message is sent again": {
			settings: "resend: 5m",
			steps:    "drop: carrier; " + loadUp + "expect: {in_step: false}; advance: 5m; expect: {shipper: {point: under-way}, in_step: true}",
		},
		"unmet": {
			steps: loadUp + "expect: {carrier: {point: none, disputed: true}}",
			want:  "s.yaml:5: carrier.point: wanted none, got under-way\ns.yaml:5: carrier.disputed: wanted true, got false",
		},
		"a report behind the point": {
			steps: loadUp + "{as: shipper, report: e.booked.me}",
			want: "s.yaml:5: report: wanted success, got an error: " +
				`the state booked lies behind the point of no return that thread "t1" passed in under-way`,
		},
	} {
		t.Run(name, func(t *testing.T) {
			s, err := freight(c.settings, c.steps)
			if got := failures(t, s, err); got != c.want {
				t.Errorf("got failures %q, want %q", got, c.want)
			}
		})
	}
}

func TestAnExpectedPointMustBeAState(t *testing.T) {
	const want = `s.yaml:4: "underway" is not a state of carrier; did you mean "under-way"?`
	if _, err := freight("", "expect: {carrier: {point: underway}}"); err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want %q", err, want)
	}
}

func TestMermaidSaysWhereEachPartyEnded(t *testing.T) {
	for _, c := range []struct{ settings, steps, end string }{
		{"trail: 1", loadUp + drive + giveUp, `
    Note over B: abandoned at its point in under-way
    B->>A: e.p.me
    Note over A: abandoned at its point in under-way
`},
		{"max_errors: {count: 1}", loadUp + drive + silence, `
    Note over B: silenced at its point in under-way
    B->>A: e.p.req.max-errors-exceeded
    Note over A: silenced at its point in under-way
`},
		{"", crossing, `
    Note over A: abandoned at its point in under-way
    Note over A: disputed, we hold the steps up to under-way, and the peer nothing
    A->>B: e.p.req.too-late
    Note over B: abandoned
    Note over B: disputed, we hold nothing, and the peer at most the steps up to under-way
`},
	} {
		if got := must(must(freight(c.settings, c.steps)).Run(t.Context())).Mermaid(); !strings.HasSuffix(got, c.end) {
			t.Errorf("got\n%swant it to end in%s", got, c.end)
		}
	}
}

func TestASavedRunExpectsItsPointsAndDisputes(t *testing.T) {
	s := must(freight("", crossing))
	const want = `
      carrier: {state: under-way, status: abandoned, errors: 1, cause: e.p.me, point: under-way, disputed: true}
      shipper: {state: start, status: abandoned, errors: 1, cause: e.p.req.too-late, disputed: true}
      in_step: false
`
	text := must(s.Save(t.Context(), s.Len()))
	saved, err := Parse("saved", text, s.spec)
	if got := failures(t, saved, err); got != "" || !strings.HasSuffix(string(text), want) {
		t.Errorf("%s\n%s", text, got)
	}
}

func TestTheTranscriptSaysWhatEachPartyToADisputeHolds(t *testing.T) {
	const want = "t1: disputed e.p.me: we hold the steps up to under-way, and the peer nothing\n"
	if got := must(must(freight("", crossing)).Run(t.Context())).Transcript.String(); !strings.Contains(got, want) {
		t.Error(got)
	}
}
