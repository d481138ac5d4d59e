package main

import (
	"errors"
	"io"
	"testing"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/examples/internal/selfish"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/threads"
)

func TestRefusingARejectionIsADispute(t *testing.T) {
	s, err := newStage(t.Context(), io.Discard)
	if err != nil {
		t.Fatal(err)
	}
	keptFee(s)
	college, applicant := s.stored(collegeDID), s.stored(applicantDID)
	if s.err != nil || college.Dispute == nil || applicant.Dispute == nil {
		t.Fatalf("the disputes are %v and %v; error %v", college.Dispute, applicant.Dispute, s.err)
	}
	if college.Status != threads.Completed || college.Dispute.State != "done" || applicant.Dispute.PeerState != "done" {
		t.Errorf("the college is %s, and says %q. The applicant says %q.", college.Status, college.Dispute, applicant.Dispute)
	}
	s.bank.mustHoldOneFee(t)
}

func TestARejectedApplicantGetsNoFeeBack(t *testing.T) {
	spec, err := fsmspec.Parse("college.yaml", definition)
	if err != nil {
		t.Fatal(err)
	}
	selfish.Each(t, spec, func(t *testing.T, applicant *selfish.Peer) {
		bank := &bank{note: t.Logf, held: map[string]charge{}}
		applicant.Must(registerCollege(applicant.Host, spec, bank))
		applicant.Send("apply", nil)
		applicant.Send("letter", letter{From: "teacher"})
		applicant.Send("submit", nil)
		applicant.Send("payment", payment{Card: "valid"})
		applicant.HostSends("decision", decision{Admitted: false})
		applicant.CheatInVain("done")
		bank.mustHoldOneFee(t)
	})
}

func TestTheDecisionWaitsForTheBank(t *testing.T) {
	s, err := newStage(t.Context(), io.Discard)
	if err != nil {
		t.Fatal(err)
	}
	// The bank notes a charge before it answers.
	var early error
	s.bank.note = func(string, ...any) {
		_, early = s.college.Send(s.ctx, s.key(collegeDID), engine.Draft{Name: "decision"})
	}
	s.apply("physics")
	s.send("submit", nil)
	s.send("payment", payment{Card: "expired"})
	if state := s.stored(collegeDID).State; s.err != nil || !errors.Is(early, errNotCharged) || state != "get-pay-details" {
		t.Errorf("the decision gave %v, and the college is in %s; error %v", early, state, s.err)
	}
}
