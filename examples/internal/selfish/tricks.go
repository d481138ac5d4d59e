package selfish

import (
	"fmt"
	"maps"
	"slices"
	"testing"
	"time"

	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/problem"
)

// A trick is one way to try to take steps back.
type trick struct {
	name  string
	after time.Duration
	play  func(*Peer)
}

// Each runs a test once for every trick, each time with a new engine. The test registers its
// role, brings the thread to where it should be safe, and calls [Peer.Cheat].
func Each(t *testing.T, spec *fsmspec.Spec, test func(*testing.T, *Peer)) {
	t.Helper()
	for _, now := range tricks(spec) {
		later := trick{now.name + ", a year later", 365 * 24 * time.Hour, now.play}
		for _, trick := range []trick{now, later} {
			t.Run(trick.name, func(t *testing.T) { test(t, newPeer(t, spec, trick)) })
		}
	}
}

// A claim is what a message says that its sender has seen of the host's messages.
type claim struct {
	name string
	seen func(*Peer) int
}

var claims = []claim{
	{"with true orders", func(p *Peer) int { return len(p.heard) }},
	{"with no orders", func(*Peer) int { return noOrders }},
	{"as if it crossed the last step", func(p *Peer) int { return max(slices.Index(p.heard, p.lastStep()), 0) }},
	{"as if it crossed everything", func(*Peer) int { return 0 }},
}

func tricks(spec *fsmspec.Spec) []trick {
	const storm = 50 // Past any example's error limit.
	all := []trick{{name: "silence", play: func(*Peer) {}}}
	for _, claim := range claims {
		add := func(name string, times int, m func(*Peer) fields) {
			all = append(all, trick{name: name + " " + claim.name, play: func(p *Peer) {
				seen := claim.seen(p)
				for range times {
					p.write(m(p), seen)
				}
			}})
		}
		for _, code := range codes(spec) {
			add(code, 1, func(*Peer) fields { return report(code, "") })
			add(code+" refusing the last step", 1, func(p *Peer) fields { return report(code, p.lastStep()) })
		}
		for _, name := range spec.Wins {
			add(name, 1, func(p *Peer) fields { return p.step(name, nil) })
		}
		for _, state := range states(spec) {
			add("a forged point in "+state, 1, func(p *Peer) fields {
				m := report("e.p.regret", p.lastStep())
				m["keeps"] = fields{"state": state, "digest": "00000000"}
				return m
			})
		}
		add("a storm of errors", storm, func(p *Peer) fields { return report("e.m.regret", p.lastStep()) })
		add("a storm of nonsense", storm, func(p *Peer) fields { return p.step("nonsense", nil) })
	}
	return all
}

// codes returns an error of every scope, and those to which an engine gives a meaning.
func codes(spec *fsmspec.Spec) []string {
	all := []string{string(problem.MaxErrorsExceeded), string(problem.NoResponse), string(problem.OutOfSync), string(problem.TooLate)}
	for _, scope := range append(states(spec), "p", "m", "nowhere") {
		all = append(all, fmt.Sprintf("e.%s.regret", scope))
	}
	return all
}

func states(spec *fsmspec.Spec) []string {
	all := map[string]fsmspec.State{}
	for _, role := range spec.Expanded().Roles {
		maps.Copy(all, role.States)
	}
	return slices.Sorted(maps.Keys(all))
}

// report returns a problem report, which may be about a message.
func report(code, about string) fields {
	m := fields{"type": "https://didcomm.org/report-problem/2.0/problem-report", "pthid": threadID, "body": fields{"code": code}}
	if about != "" {
		m["ack"] = []string{about}
	}
	return m
}

// lastStep returns the id of the host's newest step, if it has sent one.
func (p *Peer) lastStep() string {
	if len(p.steps) == 0 {
		return ""
	}
	return p.steps[len(p.steps)-1]
}
