package main

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/engine/sim"
	"github.com/parley-engine/parley/message"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

func Example() {
	main()
	// Output:
	// Bob approves, and Carol sends her approval
	//   alice to bob: proposal
	//   alice to carol: proposal
	//   bob to alice: response
	//   carol to alice: response
	//   alice to carol: invitation
	//   alice to bob: ack
	//   alice is completed, in done
	//   bob is completed, in done
	//   carol is completed, in done
	// Bob approves, and Carol sends her refusal
	//   alice to bob: proposal
	//   alice to carol: proposal
	//   bob to alice: response
	//   carol to alice: response
	//   alice to bob: problem-report
	//   alice is abandoned, in arranging
	//   bob is abandoned, in waiting
	//   carol is completed, in refused
}

// A stage has Alice's proposals delivered to Bob and Carol.
type stage struct {
	*sim.Network
	parties map[string]*sim.Party
}

// newStage has Alice's listener hear each event the given number of times.
func newStage(t *testing.T, hearings int) stage {
	t.Helper()
	s, alice := stage{must(sim.New(sim.Config{Strict: true})), map[string]*sim.Party{}}, new(introducer)
	listeners := slices.Repeat([]engine.Listener{alice.listen}, hearings)
	s.parties["alice"] = must(s.Join("alice", engine.Config{Listeners: listeners}, alice.register))
	for _, name := range []string{"bob", "carol"} {
		s.parties[name] = must(s.Join(name, engine.Config{}, func(eng *engine.Engine) error {
			return registerFile(eng, "introduce.yaml", "introducee", engine.NoHandlers)
		}))
	}
	must(0, alice.introduce(t.Context(), "alice", "meeting", person{"bob", "Bob"}, person{"carol", "Carol"}))
	must(0, s.Settle(t.Context()))
	return s
}

// thread returns Alice's parent thread, or another party's leg.
func (s stage) thread(ctx context.Context, name string) engine.Thread {
	for thread, err := range s.parties[name].List(ctx, threads.Filter{}) {
		if must(thread, err).Role == "introducee" || thread.Protocol == parentProtocol {
			return thread
		}
	}
	return engine.Thread{}
}

// An answer is a party's message, or its report if the name has a dot.
type answer struct {
	party, name string
	invitation  message.JSON
}

func (s stage) give(ctx context.Context, a answer) {
	party, key := s.parties[a.party], s.thread(ctx, a.party).Key
	if strings.Contains(a.name, ".") {
		must(party.Report(ctx, key, problem.New(problem.Code(a.name))))
	} else {
		must(party.Send(ctx, key, engine.Draft{Name: a.name, Body: response{a.invitation}}))
	}
}

func TestHowAnIntroductionEnds(t *testing.T) {
	const undone = "abandoned e.p.req.parent-undone"
	bob, carol := answer{"bob", "approval", bobsInvitation}, answer{party: "carol", name: "approval"}
	refusal := answer{party: "carol", name: "refusal"}
	for _, c := range []struct {
		name              string
		answers           []answer
		alice, bob, carol string
	}{
		{"one approval is not enough", []answer{bob}, "active", "active", "active"},
		{"both approve", []answer{bob, carol}, "completed", "completed", "completed"},
		{"only the second has an invitation", []answer{{"bob", "approval", ""}, {"carol", "approval", bobsInvitation}}, "completed", "completed", "completed"},
		{"a refusal before the other answers", []answer{refusal}, "abandoned e.p.req.called-off", undone, "completed"},
		{"an approval crosses the end of its leg", []answer{refusal, bob}, "abandoned e.p.req.called-off", undone, "completed"},
		{"both refuse", []answer{refusal, {party: "bob", name: "refusal"}}, "abandoned e.p.req.called-off", "completed", "completed"},
		{"an error on one leg", []answer{bob, {party: "carol", name: "e.p.me"}}, "abandoned e.p.req.called-off", undone, "abandoned e.p.me"},
		{"nobody has an invitation", []answer{{"bob", "approval", ""}, carol}, "abandoned e.p.req.called-off", undone, undone},
		{"an invitation that is none", []answer{{"bob", "approval", `{"a": 1}`}}, "abandoned e.p.req.called-off", "abandoned e.p.msg.invalid-body", undone},
	} {
		for hearings := 1; hearings <= 2; hearings++ {
			t.Run(fmt.Sprint(c.name, "/", hearings), func(t *testing.T) {
				s := newStage(t, hearings)
				for _, a := range c.answers {
					s.give(t.Context(), a)
				}
				must(0, s.Settle(t.Context()))
				for name, want := range map[string]string{"alice": c.alice, "bob": c.bob, "carol": c.carol} {
					thread := s.thread(t.Context(), name)
					got := string(thread.Status)
					if thread.Status == threads.Abandoned {
						got += " " + string(thread.Cause.Code)
					}
					if got != want {
						t.Errorf("%s is %s, want %s\n%s", name, got, want, s.Transcript())
					}
				}
			})
		}
	}
}

func TestTheInvitationKeepsItsIDAndNamesTheLegAsParent(t *testing.T) {
	s := newStage(t, 2)
	s.give(t.Context(), answer{"bob", "approval", bobsInvitation})
	s.give(t.Context(), answer{party: "carol", name: "approval"})
	must(0, s.Settle(t.Context()))
	var got []string
	for _, entry := range s.Transcript() {
		if e := entry.Event; entry.Kind == sim.Heard && e.Kind == threads.EventReceived && e.Name == "invitation" {
			got = append(got, fmt.Sprintf("%s %s %q %s %t", entry.Party, e.Message.ID, e.Message.Thid, e.Message.Pthid,
				strings.Contains(string(e.Message.Body), "did:example:bob")))
		}
	}
	if want := fmt.Sprintf(`carol meet-bob "" %s true`, s.thread(t.Context(), "carol").Key.ID); !slices.Equal(got, []string{want}) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestARequestIsTurnedDown(t *testing.T) {
	s := newStage(t, 1)
	bob := s.parties["bob"]
	asked := must(bob.Start(t.Context(), engine.Opening{Protocol: legProtocol, Self: "bob", Peer: "alice", First: engine.Draft{Name: "request"}}))
	must(0, s.Settle(t.Context()))
	if thread := must(bob.Thread(t.Context(), asked.Thread)); thread.Status != threads.Abandoned || thread.Cause.Code != "e.p.req.no-requests" {
		t.Errorf("got %+v", thread)
	}
}
