package release

import (
	"slices"
	"testing"

	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/tests/release/internal/player"
	"github.com/parley-engine/parley/threads"
)

// These tests alter a released party, so that they hold whatever today's code does.

func TestTheTrialCanFail(t *testing.T) {
	for name, tamper := range map[string]func(contestant) contestant{"no received orders": withoutReceivedOrders, "no undo": withoutUndo} {
		t.Run(name, func(t *testing.T) {
			a, tr := newArena(t), newTrial()
			g, challenger := a.example("college"), tamper(a.newParty())
			for seed := 0; seed < 400 && len(tr.faults) == 0; seed++ {
				a.compare(tr, challenger, g, seed, 1)
			}
			if len(tr.faults) == 0 || tr.failure() == "" {
				t.Errorf("the trial found no fault:\n%s", tr)
			}
		})
	}
}

// withoutReceivedOrders keeps a party's peer from telling which messages crossed an error.
func withoutReceivedOrders(obey contestant) contestant {
	return func(o player.Order) player.Answer {
		answer := obey(o)
		for i, sent := range answer.Sent {
			m := must(message.Decode([]byte(sent.Plaintext), message.Limits{}))
			m.Received = nil
			answer.Sent[i].Plaintext = string(must(m.Encode(message.Limits{})))
		}
		return answer
	}
}

// withoutUndo has a party keep the data of the steps that it takes back. Its messages stay the same.
func withoutUndo(obey contestant) contestant {
	var kept []string
	return func(o player.Order) player.Answer {
		answer := obey(o)
		if o.Call == player.Begin || len(answer.Thread.Steps) >= len(kept) {
			kept = answer.Thread.Steps
		}
		answer.Thread.Steps = kept
		return answer
	}
}

func TestADisputeIsToldOnlyIfThePeerHearsOfIt(t *testing.T) {
	a := newArena(t)
	answering, mute := disputing(a.released[1], true), disputing(a.released[1], false)
	for seed := range 2000 {
		g := a.generated(seed)
		released := play(t, g, seed, a.released)
		if released.ending() != tooLate {
			continue
		}
		answered := play(t, g, seed, [2]contestant{a.released[0], answering})
		if answered.ending() != told {
			continue // The error was late for the other party, or the answer was lost.
		}
		if unanswered := play(t, g, seed, [2]contestant{a.released[0], mute}); unanswered.ending() != tooLate {
			t.Errorf("a dispute of which the peer hears nothing has the ending %q\n%s", unanswered.ending(), unanswered)
		}

		// More splits than the released pair has are a failure, even in a match that diverged.
		better, worse := newTrial(), newTrial()
		better.add(released, answered, g.roles[1])
		worse.add(answered, released, g.roles[1])
		if better.failure() != "" || worse.failure() == "" {
			t.Errorf("a split that became a dispute gives %q, and the reverse %q", better.failure(), worse.failure())
		}
		return
	}
	t.Error("no match ended in a dispute")
}

// disputing has a completed party tell its host of a dispute when an error comes too late.
// If it answers, that is the last that it sends, since its engine has not counted the answer's order.
func disputing(obey contestant, answers bool) contestant {
	var newest int
	var answered bool
	return func(o player.Order) player.Answer {
		answer := obey(o)
		if o.Call == player.Begin {
			newest, answered = 0, false
		} else if answered {
			answer.Sent = nil
			return answer
		}
		for _, sent := range answer.Sent {
			newest = max(newest, sent.Order)
		}
		late := slices.IndexFunc(answer.Events, func(e player.Event) bool {
			return e.Kind == threads.EventLate && e.Status == threads.Completed && !e.Cause.Code.IsWarning()
		})
		if late < 0 || len(answer.Sent) > 0 {
			return answer
		}
		answer.Events = append(answer.Events, player.Event{Kind: eventDisputed, Status: threads.Completed, Cause: answer.Events[late].Cause})
		if answered = answers; answered {
			m := message.Message{ID: "dispute", Type: message.ReportType, Pthid: player.Thid, Order: newest + 1, Report: problem.New(codeTooLate)}
			answer.Sent = []player.Message{{
				ID: m.ID, Name: m.Type.Name(), Code: codeTooLate, Order: m.Order, Plaintext: string(must(m.Encode(message.Limits{}))),
			}}
		}
		return answer
	}
}
