package page

import (
	"os"
	"reflect"
	"strings"
	"testing"

	"github.com/parley-engine/parley/cmd/parley/internal/scenario"
	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/threads"
)

// freight plays a run that begins with a booking. The carrier, in lane 0, commits by sending loaded.
func freight(t *testing.T, settings string, steps ...string) *Run {
	spec := must(fsmspec.Parse("freight", append(must(os.ReadFile("../../testdata/freight.yaml")), settings...)))
	text := "{definition: x, steps: [{as: shipper, send: book}, " + strings.Join(steps, ", ") + "]}"
	return must(RunOf(t.Context(), must(scenario.Parse("test", []byte(text), spec))))
}

const (
	load     = "{as: carrier, send: loaded}"
	position = "{as: carrier, send: position}"
	arrive   = "{as: carrier, send: arrived}"
	giveUp   = "{as: shipper, report: e.p.me}"
)

func TestAnErrorStrikesOutOnlyWhatFollowsThePoint(t *testing.T) {
	const want = `book [1 booked] [0 booked]
loaded [0 under-way] [1 under-way] <0 point> <1 point>
~position [0 ~under-way] [1 ~under-way]
~arrived [0 ~unloading] [1 ~unloading]
e.p.me [1 abandoned at its point in under-way; position; arrived] [0 abandoned at its point in under-way; position; arrived]
`
	for _, settings := range []string{"", "trail: 1"} {
		if got := sketch(freight(t, settings, load, position, arrive, giveUp)); got != want {
			t.Errorf("with %q, got\n%swant\n%s", settings, got, want)
		}
	}
}

func TestAFrameSaysWhatLiesBehindThePoint(t *testing.T) {
	behind := []string{"start", "booked"}
	for _, settings := range []string{"", "trail: 1"} {
		run := freight(t, settings, load, position, arrive)
		for frame, want := range []*Point{
			nil, nil,
			{State: "under-way", Row: 1, Behind: behind, Newest: true},
			{State: "under-way", Row: 1, Behind: behind},
			{State: "under-way", Row: 1, Behind: behind},
		} {
			if got := run.Frames[frame].Parties[1].Point; !reflect.DeepEqual(got, want) {
				t.Errorf("with %q, frame %d has %+v, want %+v", settings, frame, got, want)
			}
		}
	}
}

func TestAPointIsFoundThoughItLeftTheTrailWithinOneStep(t *testing.T) {
	run := freight(t, "trail: 1", "{manual: true}", load, position, position, "{manual: false}")
	if got := sketch(run); !strings.Contains(got, "(loaded arrives) [1 under-way] <1 point>") {
		t.Error(got)
	}
}

func TestADisputeShowsWhatEachSideHolds(t *testing.T) {
	run := freight(t, "", "{manual: true}", giveUp, load, "{manual: false}")
	const want = `book [1 ~booked] [0 booked]
e.p.me [1 back to start; book]
loaded [0 under-way] <0 point>
(e.p.me arrives) [0 abandoned at its point in under-way] [0 disputed: we hold the steps up to under-way, and the peer nothing]
e.p.req.too-late
(loaded arrives) [1 ignored] [1 discarded loaded]
(e.p.req.too-late arrives) [1 abandoned] [1 disputed: we hold nothing, and the peer at most the steps up to under-way]
`
	if got := sketch(run); got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
	if book := run.Arrows[0]; book.Undone != 3 || book.Final != 4 {
		t.Errorf("the booking is %+v", book)
	}
	for _, party := range run.Frames[5].Parties {
		if !party.Disputed || party.Open {
			t.Errorf("a party ends as %+v", party)
		}
	}
}

func TestAStoredThreadShowsItsPointAndItsDispute(t *testing.T) {
	const dispute = "the dispute, at 0001-01-01T00:00:00Z\n[0 disputed: we hold the steps up to paid, and the peer nothing]\n"
	for final, want := range []string{
		"[0 older steps] <0 point>\npayment [0 paid]\n" + dispute,
		"payment [0 paid] <0 point>\n" + dispute,
	} {
		thread := &engine.Thread{
			State: "paid", Point: "paid", Final: final, Dispute: &threads.Dispute{State: "paid"},
			Trail: []threads.Step{{Kind: threads.EventReceived, Name: "payment", From: "billed"}},
		}
		if got := sketch(OfThread(thread, nil, nil, nil).Runs[0]); got != want {
			t.Errorf("got\n%swant\n%s", got, want)
		}
	}
}
