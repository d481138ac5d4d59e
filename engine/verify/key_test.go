package verify

import (
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/parley-engine/parley/engine/internal/record"
)

// fates says what a world's key does with each field of a thread.
var fates = map[string]string{
	"kept as it is": `Protocol Dialect Begun Status State Parent Cause Warnings[].Rule Warnings[].Count
		Errors.Errors Errors.Row Errors.Timeouts Errors.Tripped Wait.Interval Wait.Overdue Wait.Asked
		Trail[].Kind Trail[].Name Trail[].From Visits[].State Held[].Escalates Parked[].Escalates Held[].InLine Parked[].InLine
		Visits[].Overtaken Visits[].Superseded Point.Declared Dispute`,
	"kept, with its ids numbered": `Data Trail[].Message Visits[].Data Sent[].Message Held[].Plaintext Parked[].Plaintext
		Sent[].Answers LastTook Honoured Again`,
	"kept as a position among the steps": `Trail[].Seq Base.Seq Visits[].Left Visits[].Base.Seq LastSent Sent[].Seq Point.Base.Seq Candidate.Seq
		Held[].Seq Held[].Subject Parked[].Seq Parked[].Subject`,
	"kept as far as it is not yet taken, or a live message crossed it": `Orders.Sent Orders.Taken Orders.Voiding Orders.Partial Orders.Whole Orders.Wins
		Trail[].Order Base.Order Visits[].Base.Order Sent[].Order Held[].Order Parked[].Order Trail[].Missed Trail[].Overtook`,
	"kept as a time from now": `Wait.Deadline Wait.Resend ShowGap Held[].Until Parked[].Until Errors.Recent`,
	"dropped: it follows from others": `Key Version ID Peer Role Trail[].Undo Base.Opener Visits[].Base.Opener
		Trail[].Unshared Candidate.Received Candidate.Name Candidate.From Base.Digest Visits[].Base.Digest Point.State Point.Base.Order Point.Base.Opener Point.Base.Digest`,
	"kept as far as it decides what a short trail drops": `Orders.PeerSeen`,
	"dropped: it only gives the next number":             `Seq Sent[].Count`,
	"dropped: only the host is told of it": `Events Touched PeerDeadline Errors.Accepted Past
		Trail[].At Trail[].Event Base.Event Visits[].Base.Event Point.Base.Event`,
	"dropped: the checker never sets it": `Thid Pthid Identity Home AcceptLang Ours Depth Children Outbox Jobs Abandon PurgeAfterUndo TakeoverSeq Large stepped
		Trail[].Body Trail[].Children Trail[].Jobs Base.Jobs Visits[].Base.Jobs Point.Base.Jobs Point.FinalJobs PeerProtocol Unconfirmed`,
}

// A field that the key missed would merge worlds whose futures differ, and hide their findings.
func TestTheKeyAccountsForEveryFieldOfAThread(t *testing.T) {
	var unmet []string
	for _, fields := range fates {
		unmet = append(unmet, strings.Fields(fields)...)
	}
	var walk func(path string, of reflect.Type)
	walk = func(path string, of reflect.Type) {
		switch i := slices.Index(unmet, path); {
		case i >= 0:
			unmet = slices.Delete(unmet, i, i+1)
		case of.Kind() == reflect.Slice && of.Elem().Kind() == reflect.Struct:
			walk(path+"[]", of.Elem())
		case of.Kind() == reflect.Struct && of.PkgPath() != "time":
			for field := range of.Fields() {
				walk(strings.TrimPrefix(path+"."+field.Name, "."), field.Type)
			}
		default:
			t.Errorf("a thread has the new field %s. If a rule reads it, put it into the key: an order that messages can cross "+
				"in crossableOf, a plain value in shapeOf. Then list it in fates.", path)
		}
	}
	walk("", reflect.TypeFor[record.Thread]())
	if len(unmet) > 0 {
		t.Errorf("a thread no longer has %v", unmet)
	}
}

// futures returns the keys of the worlds that can follow a visit, each with its run. Duplicates
// on the wires are left out, as the key does not say which of those a party would send.
func futures(t *testing.T, x *explorer, v visit) map[digest]*path {
	t.Helper()
	k, all := x.crew[0], map[digest]*path{}
	var h shareResult
	if k.expand([]visit{v}, &h); h.err != nil {
		t.Fatal(h.err)
	}
	for _, a := range h.successors {
		for i, wire := range a.wires {
			a.wires[i] = slices.DeleteFunc(slices.Clone(wire), func(p *packet) bool {
				_, duplicate := a.sides[1-i].mark(p.id)
				return duplicate
			})
			a.sides[i] = withFirstStepNamed(a.sides[i], v.sides[i])
		}
		all[k.key(&a.world)] = a.before.then(a.action)
	}
	return all
}

// withFirstStepNamed returns a side whose new warning, if it is about Seq 1, is about its first step.
// That Seq stands for any before the trail. The key shows whether a step has it, which no rule asks.
func withFirstStepNamed(s, before *side) *side {
	named := *s
	named.marks = slices.Clone(s.marks)
	for message := range s.marks {
		mark, _ := s.mark(id(message))
		if _, old := before.mark(id(message)); !old && mark == record.OurWarning.At(1) {
			named.marks[message] = int32(record.OurWarning.At(int64(s.seqs[0]))) + 1
		}
	}
	return &named
}

// This is why merging is sound, and it can be tried on searches that are too large without merging.
func TestWorldsWithTheSameKeyHaveTheSameFutures(t *testing.T) {
	t.Parallel()
	pairs := 0
	for seed := *firstSeed; seed < *firstSeed+uint64(*definitions); seed++ {
		spec, text := generated(t, seed)
		x, err := newExplorer(spec, Config{Loops: 2}, searchOptions{workers: 1}, new(Result))
		if err != nil {
			t.Fatal(err)
		}
		x.maxFaults = 2
		// Runs at random get as deep as the search does, and their worlds meet often enough.
		random, first := rand.New(rand.NewPCG(seed, 0)), map[digest]visit{}
		var h shareResult
		for v, steps := (visit{world: x.start()}), 0; steps < *mostStates/4; steps++ {
			if x.crew[0].expand([]visit{v}, &h); len(h.successors) == 0 || v.late {
				v = visit{world: x.start()}
				continue
			}
			a := h.successors[random.IntN(len(h.successors))]
			if a.action.fault && random.IntN(4) > 0 { // Most actions are faults, which would all come early.
				a = h.successors[0]
			}
			v = visit{a.world, a.before.then(a.action)}
			key := x.crew[0].key(&v.world)
			other, met := first[key]
			if !met || other.waits != v.waits {
				first[key] = v
				continue
			}
			if other.sides == v.sides {
				continue
			}
			pairs++
			ours, theirs := futures(t, x, v), futures(t, x, other)
			for key, run := range ours {
				if theirs[key] == nil || len(ours) != len(theirs) {
					t.Fatalf("seed %d: the end of\n  %s\ncannot follow\n  %s\n%s", seed,
						strings.Join(x.retell(run).trace, "\n  "), strings.Join(x.retell(other.path).trace, "\n  "), text)
				}
			}
		}
	}
	if t.Logf("compared %d pairs", pairs); pairs == 0 {
		t.Error("no worlds met")
	}
}
