package release

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/tests/release/internal/player"
)

const day = 24 * time.Hour

// A game is a definition to play.
type game struct {
	name, text string
	spec       *fsmspec.Spec // Expanded.
	roles      []string
}

func newGame(name, text string) game {
	spec := must(fsmspec.Parse("definition.yaml", []byte(text))).Expanded()
	return game{name, text, spec, slices.Sorted(maps.Keys(spec.Roles))}
}

// A contestant is a player of either version.
type contestant func(player.Order) player.Answer

// A side is one party of a match, with all that it has done.
type side struct {
	obey    contestant
	role    string
	thread  player.Thread
	answers []player.Answer
	// newest is the highest order that it has sent, and arrived the highest that reached its peer.
	newest, arrived int
}

// A match is one random run of a game.
type match struct {
	t *testing.T
	game
	seed    int
	sides   [2]side
	network network
	// trouble scales the chance of each error, warning and wait.
	trouble float64
	turn    int
	now     time.Time

	wire  []string // What was sent and when, without ids or bodies.
	fates []string // What the network did with each.
	log   []string
}

// play runs a match until nothing is on its way or held. One in three goes on until no deadline is left.
func play(t *testing.T, g game, seed int, contestants [2]contestant) *match {
	d := diceFor(seed, "match")
	m := &match{
		t: t, game: g, seed: seed, now: player.Epoch, trouble: pick(d, 0.3, 1, 2),
		network: network{seed: seed, slowest: pick(d, 1, 3, 6), loss: pick(d, 0, 0, 0.08), counts: map[string]int{}},
	}
	for i, obey := range contestants {
		m.sides[i] = side{obey: obey, role: g.roles[i]}
		m.order(i, player.Order{Call: player.Begin, Definition: g.text, Role: g.roles[i], Peer: g.roles[1-i]})
	}
	for turns := 10 + d.IntN(50); m.turn < turns; {
		m.nextTurn()
		m.act(diceFor(seed, "turn", m.turn))
	}
	runsOut := d.IntN(3) == 0
	waits := func(s side) bool { return s.thread.Holds || runsOut && s.thread.HasDeadline }
	for round := 0; len(m.network.flights) > 0 || slices.ContainsFunc(m.sides[:], waits); m.nextTurn() {
		if m.turn > 5000 {
			t.Fatalf("the match does not end\n%s", m)
		}
		if len(m.network.flights) == 0 {
			round++
			m.wait(pick(diceFor(seed, "round", round), 20*time.Minute, 20*time.Minute, 2*time.Hour, 31*day))
		}
	}
	return m
}

func (m *match) nextTurn() {
	m.turn++
	for f, ok := m.network.next(m.turn); ok; f, ok = m.network.next(m.turn) {
		from := &m.sides[1-f.to]
		from.arrived = max(from.arrived, f.Order)
		m.order(f.to, player.Order{Call: player.Receive, Name: f.ID, Plaintext: f.Plaintext})
	}
}

func (m *match) wait(d time.Duration) {
	m.now = m.now.Add(d)
	for i := range m.sides {
		m.order(i, player.Order{Call: player.Wait, Time: d})
	}
}

// order gives a party an order, and posts what it sends.
func (m *match) order(i int, o player.Order) {
	s := &m.sides[i]
	answer := s.obey(o)
	s.thread, s.answers = answer.Thread, append(s.answers, answer)
	line := fmt.Sprintf("%d: %s: %s %s%s%s%s", m.turn, s.role, o.Call, o.Name, o.Code, o.Body.Refuse, o.Body.Warn)
	if o.Time > 0 {
		line += o.Time.String()
	}
	for _, sent := range answer.Sent {
		s.newest = max(s.newest, sent.Order)
		what := fmt.Sprint(sent.Name, " ", sent.Code, " #", sent.Order)
		fate := []string{"lost", "sent", "duplicated"}[m.network.post(m.turn, 1-i, sent)]
		m.wire, m.fates = append(m.wire, fmt.Sprint(m.turn, s.role, what)), append(m.fates, fate)
		line += fmt.Sprintf(" [%s %s %s]", fate, sent.ID, what)
	}
	for _, e := range answer.Events {
		line += fmt.Sprintf(" (%s)", strings.TrimSpace(fmt.Sprint(e.Kind, " ", e.Cause.Code)))
	}
	m.log = append(m.log, fmt.Sprint(line, " => ", s.thread.Status, " ", s.thread.State, " ", s.thread.Steps))
	if answer.Error != "" {
		m.t.Fatalf("%s\n%s", answer.Error, m)
	}
}

func (m *match) String() string {
	return fmt.Sprintf("%s, seed %d:\n%s\n%s", m.name, m.seed, m.text, strings.Join(m.log, "\n"))
}
