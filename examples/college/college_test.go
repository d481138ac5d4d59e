package main

import (
	"flag"
	"io"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

var update = flag.Bool("update", false, "rewrite the golden transcript")

func TestTranscript(t *testing.T) {
	const golden = "testdata/transcript.txt"
	var out strings.Builder
	if err := run(t.Context(), &out); err != nil {
		t.Fatal(err)
	}
	if *update {
		if err := os.WriteFile(golden, []byte(out.String()), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	want, err := os.ReadFile(golden)
	if err != nil {
		t.Fatal(err)
	}
	if out.String() != string(want) {
		t.Errorf("the transcript differs from %s (-update rewrites it):\n%s", golden, &out)
	}
	for line := range strings.Lines(out.String()) {
		if len(line) > 100 {
			t.Errorf("the line is too wide: %s", line)
		}
	}
}

func TestScenesLeaveBothPartiesInStep(t *testing.T) {
	s, err := newStage(t.Context(), io.Discard)
	if err != nil {
		t.Fatal(err)
	}
	two := []string{"teacher", "coach"}
	// The scenes build on each other, so they run in order on one stage.
	for _, want := range []struct {
		scene              func(*stage)
		status             threads.Status
		applicant, college string
		data               application
		cause              problem.Code
	}{
		{failedPayment, threads.Active, "pay", "get-pay-details", application{Letters: two}, "e.get-pay-details.payment-failed"},
		{refundedPayment, threads.Active, "pay", "get-pay-details", application{Letters: two}, "e.pay.wrong-card"},
		{escalatedWarning, threads.Active, "documents", "collecting", application{Letters: two}, "e.documents.req.few-letters"},
		{completion, threads.Completed, "done", "done", application{Letters: append(two, "employer"), Card: "valid"}, "e.documents.req.few-letters"},
		{missedDeadline, threads.Reset, "start", "start", application{}, problem.NoResponse},
		{protocolReset, threads.Reset, "start", "start", application{}, "e.p.legal"},
		{errorStorm, threads.Silenced, "documents", "collecting", application{}, problem.MaxErrorsExceeded},
	} {
		want.scene(s)
		for did, state := range map[string]string{applicantDID: want.applicant, collegeDID: want.college} {
			got := s.stored(did)
			var app application
			if s.check(got.Data.Decode(&app)); s.err != nil {
				t.Fatal(s.err)
			}
			if got.Status != want.status || got.State != state || got.Cause == nil || got.Cause.Code != want.cause {
				t.Errorf("%v is %s in %s after %+v, want %s in %s after %s", got.Key, got.Status, got.State, got.Cause, want.status, state, want.cause)
			}
			if !slices.Equal(app.Letters, want.data.Letters) || app.Card != want.data.Card {
				t.Errorf("%v in %s has %+v, want %+v", got.Key, got.State, app, want.data)
			}
		}
	}
	s.bank.mustHoldOneFee(t)
}

func (b *bank) mustHoldOneFee(t *testing.T) {
	t.Helper()
	held := slices.DeleteFunc(slices.Collect(maps.Values(b.held)), func(c charge) bool { return c.Euros == 0 })
	if !slices.Equal(held, []charge{{"valid", euros}}) {
		t.Errorf("the bank holds %v", held)
	}
}
