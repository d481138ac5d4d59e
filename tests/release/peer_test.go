package release

import (
	"fmt"
	"path/filepath"
	"testing"

	"github.com/parley-engine/parley/internal/parleytest"
	"github.com/parley-engine/parley/tests/release/internal/remote"
	"github.com/parley-engine/parley/threads"
)

func TestTheReleasedScenariosEndAsTheyDid(t *testing.T) { onEachRelease(t, checkScenarios) }

func checkScenarios(t *testing.T, r release) {
	files := must(filepath.Glob(filepath.Join(r.tree(t), "examples", "*", "scenarios", "*.yaml")))
	if len(files) < 20 {
		t.Fatalf("found only %q", files)
	}
	parley := parleytest.Path(t)
	for _, file := range files {
		if _, err := run(".", parley, "run", file); err != nil {
			t.Error(err)
		}
	}
}

func TestAReleasedPeerStaysInStep(t *testing.T) { onEachRelease(t, checkCrossedRejection) }

// The taker rejects a message while the sender's next one is on its way.
func checkCrossedRejection(t *testing.T, r release) {
	old, now := r.engine(t, newFile(t)), today(t, newFile(t))
	for name, pair := range map[string][2]version{"old-sender": {old, now}, "old-taker": {now, old}} {
		for rejected, want := range map[string]string{"open": "start []", "part": "closed [open close]"} {
			from, to, id := pair[0], pair[1], name+"-"+rejected
			toTaker := from.do(remote.Order{Call: remote.Start, Thread: sender(id)}).Sent
			if rejected == "part" {
				toTaker = append(toTaker, from.do(remote.Order{Call: remote.Send, Thread: sender(id), Name: "part", Part: 1}).Sent...)
			}
			to.takes(toTaker)
			toSender := to.do(remote.Order{Call: remote.Reject, Thread: taker(id)}).Sent
			toTaker = from.do(remote.Order{Call: remote.Send, Thread: sender(id), Name: "close"}).Sent
			for len(toTaker)+len(toSender) > 0 {
				toSender, toTaker = to.takes(toTaker), from.takes(toSender)
			}
			if got := [2]string{from.standing(sender(id)), to.standing(taker(id))}; got != [2]string{want, want} {
				t.Errorf("%s: got %q, want both %q", id, got, want)
			}
		}
	}
}

// takes receives messages, and returns what they drew.
func (v version) takes(messages []threads.Outbound) (sent []threads.Outbound) {
	for _, m := range messages {
		sent = append(sent, v.do(remote.Order{Call: remote.Receive, Message: m}).Sent...)
	}
	return sent
}

// standing returns a thread's state and the names of its steps.
func (v version) standing(key threads.Key) string {
	for _, thread := range v.do(remote.Order{Call: remote.List}).Threads {
		if thread.Key == key {
			var names []string
			for _, step := range thread.Trail {
				names = append(names, step.Name)
			}
			return fmt.Sprint(thread.State, " ", names)
		}
	}
	return "none"
}
